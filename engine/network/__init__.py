"""Networks: their file format, their precisions, and running them on ONNX Runtime."""
