/* Vector instructions chosen at run time, and OpenMP where the build has it. */
#ifndef GI_DISPATCH_H
#define GI_DISPATCH_H

#include <stdint.h> /* also defines __GLIBC__, whose loader picks the clone */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define GI_CLONES __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
static inline int gi_vector_level(void) {
    return __builtin_cpu_supports("x86-64-v4") ? 4 : __builtin_cpu_supports("x86-64-v3") ? 3 : 0;
}
#else
#define GI_CLONES
static inline int gi_vector_level(void) { return 0; }
#endif

/* For what a GI_CLONES function calls: inlined, it takes the clone's instructions. */
#define GI_INLINE static inline __attribute__((always_inline))

#ifdef _OPENMP
#include <omp.h>
static inline int gi_default_threads(void) { return omp_get_max_threads(); }
static inline int gi_cores(void) { return omp_get_num_procs(); }
static inline void gi_release_threads(void) { omp_pause_resource_all(omp_pause_hard); }
#else
static inline int gi_default_threads(void) { return 1; }
static inline int gi_cores(void) { return 1; }
static inline void gi_release_threads(void) {}
#endif

#endif
