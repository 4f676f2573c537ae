# Only other kernels use this one, through outward.pxd.
