"""Kalman filtering and smoothing of many series, and the factoring of covariances."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange

from ..common.typedefs cimport i64


cdef extern from "bayes/kalman.h" nogil:
    i64 gi_factor(i64 n, const double *cov, double *W, i64 ld, double *weight, double *rest)

cdef extern from "bayes/series.h" nogil:
    enum:
        GI_KALMAN_IMPOSSIBLE

    ctypedef struct gi_varying:
        const double *data
        i64 per_series, per_step

    ctypedef struct gi_dlm:
        i64 n, p, steps, first_kept
        gi_varying transition, design, state_noise, obs_noise, offset, mean, prior, y
        double *means
        double *covs
        int smooth
        int (*stopped)(void *) noexcept nogil
        void *context

    ctypedef struct gi_progress:
        i64 series, step, status

    i64 gi_series_work(i64 n, i64 p, i64 smoothed_steps)
    int gi_series(const gi_dlm *dlm, double *work, double *loglik, gi_progress *progress)

IMPOSSIBLE = GI_KALMAN_IMPOSSIBLE


def factor(const double[:, :, ::1] covs, double[:, :, ::1] factors):
    """Write each covariance's columns, then their weights. Returns the first indefinite, or -1.
    IN: covs (count, n, n). OUT: factors (count, n + 1, n).
    """
    cdef i64 i, n = covs.shape[1], bad = -1
    cdef double[::1] rest = np.empty(n * n)
    with nogil:
        for i in range(covs.shape[0]):
            if gi_factor(n, &covs[i, 0, 0], &factors[i, 0, 0], n, &factors[i, n, 0], &rest[0]) < 0:
                bad = i
                break
    return bad


def work_size(i64 n, i64 p, i64 smoothed_steps):
    """Doubles that each thread needs, with room to keep threads off each other's cache lines."""
    return (gi_series_work(n, p, smoothed_steps) + 31) // 8 * 8


cdef gi_varying varying(const double[:, :, ::1] array):
    cdef gi_varying found
    found.data = &array[0, 0, 0]
    found.per_series = array.shape[1] * array.shape[2] if array.shape[0] > 1 else 0
    found.per_step = array.shape[2] if array.shape[1] > 1 else 0
    return found


cdef int stopped(void *raised) noexcept with gil:
    # Only the main thread sees a signal; the others learn of it from the list.
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        (<list>raised).append(error)
    return len(<list>raised)


def run(arrays, const double[:, :, ::1] y, double[:, :, ::1] means,
        double[:, :, :, ::1] covs, double[::1] loglik, bint smooth, int threads):
    """Filter or smooth, keeping as many last steps as `means` has room for.
    Each of `arrays` is (series or 1, time or 1, flattened entry). Returns None, or the first
    failure as (series, step, status).
    IN: arrays; y (series, time, p). OUT: means (series, kept, n), covs (series, kept, n, n), loglik
        (series).
    """
    cdef gi_dlm dlm
    cdef list raised = []
    cdef i64 thread, series, count = y.shape[0]
    transition, design, state_noise, obs_noise, offset, mean, prior = arrays
    dlm.transition, dlm.design = varying(transition), varying(design)
    dlm.state_noise, dlm.obs_noise = varying(state_noise), varying(obs_noise)
    dlm.offset, dlm.mean, dlm.prior = varying(offset), varying(mean), varying(prior)
    dlm.y = varying(y)
    dlm.n, dlm.p, dlm.steps = means.shape[2], y.shape[2], y.shape[1]
    dlm.first_kept = dlm.steps - means.shape[1]
    dlm.means = &means[0, 0, 0] if means.shape[1] else NULL
    dlm.covs = &covs[0, 0, 0, 0] if means.shape[1] else NULL
    dlm.smooth, dlm.stopped, dlm.context = smooth, stopped, <void *>raised

    cdef double[:, ::1] work = np.zeros((threads, work_size(dlm.n, dlm.p, smooth * dlm.steps)))
    cdef i64 aligned = (-<i64>&work[0, 0] & 63) // 8
    cdef i64[::1] storage = np.zeros(threads * sizeof(gi_progress) // 8, np.int64)
    cdef gi_progress *progress = <gi_progress *>&storage[0]
    for thread in prange(threads, nogil=True, num_threads=threads, schedule="static"):
        for series in range(count * thread // threads, count * (thread + 1) // threads):
            progress[thread].series = series
            progress[thread].status = gi_series(
                &dlm, &work[thread, aligned], &loglik[series], &progress[thread]
            )
            if progress[thread].status:
                break
    if raised:
        raise raised[0]
    for thread in range(threads):
        if progress[thread].status:
            return progress[thread].series, progress[thread].step, progress[thread].status
    return None
