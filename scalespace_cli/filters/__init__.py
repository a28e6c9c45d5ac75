"""The core: extensions, kernels, the methods and the engines that apply them."""
