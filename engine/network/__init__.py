"""Networks: their file format, their int8 form, and running them on ONNX Runtime."""
