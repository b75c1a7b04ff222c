"""Software-defined assets, a sub-package a layer."""
