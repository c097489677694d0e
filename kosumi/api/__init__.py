"""What `import kosumi` offers. docs/api.md describes it."""
