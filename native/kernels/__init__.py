"""The 16-bit layers in C, and their bridge to ONNX Runtime."""
