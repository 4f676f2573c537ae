/* What a pass of Bellman backups is to do. */
#ifndef GI_PASS_H
#define GI_PASS_H

#include "mdp/rows.h"

enum {
    GI_FOLLOW,    /* back up the pair in `choice` */
    GI_IMPROVE,   /* back up the best pair, and put it in `choice` */
    GI_ELIMINATE, /* the same, skipping pairs that their `ceiling` rules out */
    GI_EACH_PAIR  /* write every pair's value to `out` */
};

/* One pass of  reward - gain * measure + factor * expected value.  A mask of 0 repeats an array's
 * first entry for every pair. */
typedef struct gi_pass {
    int mode, solve_own;
    int holds;     /* a tie goes to the pair in `choice`, and not to the lowest */
    int scattered; /* the nodes come in no order, so that their rows should be fetched ahead */
    int cached;    /* another pass has just read the same rows */
    const double *reward, *measure, *factor;
    ptrdiff_t reward_mask, measure_mask, factor_mask;
    double gain, tie;
    const double *values;
    double *out;
    int32_t *choice;
    double *ceiling, drift; /* a pair's expected value is at most ceiling + drift */
    const int32_t *nodes;   /* in the order of the pass; NULL means their own order */
    ptrdiff_t n_listed;     /* how far `nodes` may be read */
    const uint8_t *fours;   /* for FOLLOW and IMPROVE: whether each four of `nodes` are alike */
    const struct gi_pass *then; /* a pass to run over the same rows, while they are in the cache */
} gi_pass;

GI_INLINE double gi_net(const gi_pass *pass, ptrdiff_t pair) {
    return pass->reward[pair & pass->reward_mask] -
           pass->gain * pass->measure[pair & pass->measure_mask];
}

#endif
