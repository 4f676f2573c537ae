# Only other kernels use this one, through evaluation.pxd.
