"""What `import kosumi` offers. docs/researchers/api.md describes it."""
