"""Instructions and memory on an emulated Cortex-M4: python -m benchmarks.board"""
