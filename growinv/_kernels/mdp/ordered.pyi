# Only other kernels use this one, through ordered.pxd.
