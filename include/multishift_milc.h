// multishift inside MILC: its two staggered solver entries, on its arrays as they are. For C99 and
// C++11. It needs none of MILC's headers, and nothing but the library to link with.
//
// System   (offset - D̸²) x = b on the sites of one parity, where 2m + D̸ is MILC's operator.
// Vectors  A rank's whole field of su3_vector, even sites first. The other parity is not touched.
// Links    `fat` and `lng` of a fn_links_t, with the phases, boundary signs and twists in them.
//          MILC changes them in place, so each call compares them with a copy of the last ones.
// Ranks    Give it an engine from multishift_mpi.h. Every rank then makes every call.
// Failure  As in multishift.h. After MULTISHIFT_NOT_CONVERGED the solutions and the results in
//          the controls are written, as after MILC's own solvers.
//
// docs/hosts.md shows the lines that call it from MILC.

#ifndef MULTISHIFT_MILC_H
#define MULTISHIFT_MILC_H

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

#include "multishift.h"

// The values of MILC's ODD, EVEN and EVENANDODD.
#define MULTISHIFT_MILC_ODD 1
#define MULTISHIFT_MILC_EVEN 2
#define MULTISHIFT_MILC_EVENANDODD 3

// What stays the same through a run. Start it with MULTISHIFT_CLEAR.
typedef struct {
    size_t size;
    // The threads and ranks to run on. It may be freed afterwards. By default, all cores of one process.
    const multishift_engine *engine;
    // nx, ny, nz and nt of the whole lattice.
    size_t dims[4];
    // MILC's variables of these names.
    size_t sites_on_node;
    size_t even_sites_on_node;
    // sizeof(Real).
    size_t real_size;
} multishift_milc_setup;

// The fields of a quark_invert_control, by its names. Start it with MULTISHIFT_CLEAR. Of several,
// the first gives `prec`, `max`, `nrestart` and `parity` for all.
typedef struct {
    size_t size;
    // 1 iterates in the precision of the arrays, as MILC's CPU solvers do, and 2 in double. 0 leaves
    // the choice to the library, and ends each shift at its own target.
    int prec;
    // Their product limits the iterations on each parity. If it is 0, the library's limit holds.
    int max;
    int nrestart;
    // EVEN, ODD or EVENANDODD, which solves on one parity after the other.
    int parity;
    // The target for ‖r‖/‖b‖. 0 goes as far as rounding allows.
    double resid;

    // Result: ‖r‖²/‖b‖², computed from the solution as it is returned. Of two parities, the larger.
    double final_rsq;
    // Result: the iterations of the whole call.
    int final_iters;
    // Result: whether the true residual meets the target. Floats rarely allow less than 1e-7.
    int converged;
} multishift_milc_control;

// Its fields are private, as are the functions whose names end in an underscore.
typedef struct {
    multishift_milc_setup setup;
    multishift_layout layout;
    multishift_gauge *fat, *lng;
    multishift_operator *op;
    multishift_solver *solver;
    // The fat and then the long links as the host last gave them, if `has_links`.
    char *links;
    int has_links;
    // Room for a vector.
    void *source;
} multishift_milc;

static inline multishift_status multishift_milc_end_(multishift_error *error,
                                                     multishift_status status,
                                                     const char *message) {
    if (error) {
        error->status = status;
        snprintf(error->message, sizeof error->message, "%s", message);
    }
    return status;
}

static inline void multishift_milc_free(multishift_milc *milc) {
    if (!milc) return;
    multishift_solver_free(milc->solver);
    multishift_operator_free(milc->op);
    multishift_gauge_free(milc->fat);
    multishift_gauge_free(milc->lng);
    free(milc->links);
    free(milc->source);
    free(milc);
}

// Whether something holds on any rank.
static inline int multishift_milc_any_(const multishift_gauge *gauge, int holds) {
    double ranks = holds;
    multishift_gauge_sum_over_ranks(gauge, &ranks, 1, NULL);
    return ranks > 0;
}

// One serves a whole run, with any number of sets of links.
static inline multishift_milc *multishift_milc_new(const multishift_milc_setup *setup,
                                                   multishift_error *error) {
    const char *fault = NULL;
    if (!setup) {
        fault = "`setup` is NULL";
    } else if (setup->real_size != sizeof(float) && setup->real_size != sizeof(double)) {
        fault = "`real_size` must be 4 or 8";
    } else if (!setup->even_sites_on_node || setup->even_sites_on_node >= setup->sites_on_node) {
        fault = "`even_sites_on_node` must lie between 0 and `sites_on_node`";
    }
    if (fault) {
        multishift_milc_end_(error, MULTISHIFT_INVALID_ARGUMENT, fault);
        return NULL;
    }

    multishift_engine *own = setup->engine ? NULL : multishift_engine_new(NULL, error);
    const multishift_engine *engine = own ? own : setup->engine;
    multishift_gauge *fat = engine ? multishift_gauge_new(engine, setup->dims, error) : NULL;
    multishift_gauge *lng = fat ? multishift_gauge_new(engine, setup->dims, error) : NULL;
    multishift_engine_free(own);
    if (!lng) {
        multishift_gauge_free(fat);
        return NULL;
    }

    multishift_milc *milc = (multishift_milc *)calloc(1, sizeof *milc);
    if (milc) {
        milc->links = (char *)calloc(setup->sites_on_node, 2 * 72 * setup->real_size);
        milc->source = calloc(setup->sites_on_node, 6 * setup->real_size);
    }
    if (multishift_milc_any_(fat, !milc || !milc->links || !milc->source) || !milc) {
        multishift_milc_end_(error, MULTISHIFT_OUT_OF_MEMORY, "no room for a copy of the links");
        multishift_gauge_free(fat);
        multishift_gauge_free(lng);
        multishift_milc_free(milc);
        return NULL;
    }
    milc->setup = *setup;
    MULTISHIFT_CLEAR(milc->layout);
    milc->layout.host = MULTISHIFT_HOST_MILC;
    milc->layout.real_size = setup->real_size;
    milc->fat = fat;
    milc->lng = lng;
    milc->solver = multishift_solver_new(error);
    if (milc->solver) return milc;
    multishift_milc_free(milc);
    return NULL;
}

// Has the operator ready for these links.
static inline multishift_status multishift_milc_links_(multishift_milc *milc, const void *fat,
                                                       const void *lng, multishift_error *error) {
    const size_t length = 36 * milc->setup.sites_on_node;
    const size_t bytes = 2 * length * milc->setup.real_size;
    // A twist may change the links of only those ranks that lie at an edge.
    const int changed = !milc->has_links || memcmp(milc->links, fat, bytes) ||
                        memcmp(milc->links + bytes, lng, bytes);
    if (!multishift_milc_any_(milc->fat, changed)) return MULTISHIFT_OK;
    milc->has_links = 0;
    if (multishift_gauge_load(milc->fat, fat, length, &milc->layout, error) ||
        multishift_gauge_load(milc->lng, lng, length, &milc->layout, error)) {
        return error->status;
    }

    multishift_ready_links links;
    MULTISHIFT_CLEAR(links);
    links.fat = milc->fat;
    links.long_links = milc->lng;
    links.include_phases = links.include_boundary = 1;
    if (milc->op) {
        multishift_dirac_set_ready_links(milc->op, &links, error);
    } else {
        // On ready links, asqtad is the same operator.
        multishift_dirac_options hisq;
        MULTISHIFT_CLEAR(hisq);
        hisq.action = MULTISHIFT_ACTION_HISQ;
        milc->op = multishift_dirac_from_ready_links(&links, &hisq, &milc->layout, error);
    }
    if (error->status) return error->status;
    memcpy(milc->links, fat, bytes);
    memcpy(milc->links + bytes, lng, bytes);
    milc->has_links = 1;
    return MULTISHIFT_OK;
}

// One call's arguments, with room for `count` shifts in the library's terms.
typedef struct {
    const void *src;
    void *const *psim;
    multishift_milc_control *controls;
    size_t count;
    int from_guess;
    double *shifts, *targets, *beyond;
    void **solutions;
} multishift_milc_call_;

static inline int multishift_milc_all_arrived_(void *targets, const multishift_progress *progress) {
    for (size_t j = 0; j < progress->count; j++) {
        if (!(progress->residuals[j] <= ((const double *)targets)[j])) return 0;
    }
    return 1;
}

static inline multishift_shift_report multishift_milc_shift_(const multishift_milc *milc,
                                                             size_t j) {
    multishift_shift_report shift;
    MULTISHIFT_CLEAR(shift);
    multishift_solver_shift(milc->solver, j, &shift, NULL);
    return shift;
}

// Solves for the source in `milc`, and gives the iterations, or -1 after a refusal.
//
// MILC carries every shift on until the slowest has arrived, and its users' targets count on the
// accuracy that the others gain. So the first run aims beyond the targets, and is ended where MILC's
// would be. A second one corrects the solutions that rounding has left short.
static inline long multishift_milc_iterate_(multishift_milc *milc,
                                            const multishift_milc_call_ *call, size_t length,
                                            multishift_error *error) {
    const multishift_milc_control *first = call->controls;
    const size_t limit = (size_t)first->max * (size_t)first->nrestart;
    const int in_single = first->prec == 1 && milc->setup.real_size == sizeof(float);
    multishift_solve_options options;
    MULTISHIFT_CLEAR(options);
    options.context = call->targets;
    options.watchers_agree = 1;
    size_t iterations = 0;
    const int can_follow = memcmp(call->beyond, call->targets, call->count * sizeof(double)) != 0;
    for (int follows = can_follow; follows >= 0; follows--) {
        const int from_guess = call->from_guess || iterations;
        const int aims_beyond = follows && call->count > 1;
        if (first->prec) {
            options.precision = !in_single ? "double" : aims_beyond ? "single" : "mixed";
        }
        options.no_refinement = aims_beyond;
        options.guesses = from_guess ? (const void *const *)call->solutions : NULL;
        options.tolerances = aims_beyond ? call->beyond : call->targets;
        options.watch = follows ? multishift_milc_all_arrived_ : NULL;
        options.max_iterations = limit ? limit - iterations : 0;
        multishift_report report;
        MULTISHIFT_CLEAR(report);
        if (multishift_solve(milc->solver, milc->op, call->shifts, call->count, milc->source,
                             call->solutions, length, &options, &report,
                             error) > MULTISHIFT_CANCELLED) {
            return -1;
        }
        iterations += report.iterations;
        int all_met = 1;
        for (size_t j = 0; j < call->count; j++) {
            all_met &= multishift_milc_shift_(milc, j).true_residual <= call->targets[j];
        }
        if (all_met || (limit && iterations >= limit)) break;
    }
    return (long)iterations;
}

// Solves on the EVEN or the ODD sites, and adds the results to those in the controls.
static inline multishift_status multishift_milc_parity_(multishift_milc *milc,
                                                        const multishift_milc_call_ *call,
                                                        int parity, multishift_error *error) {
    const multishift_milc_setup *setup = &milc->setup;
    const int odd = parity == MULTISHIFT_MILC_ODD;
    const size_t even_sites = setup->even_sites_on_node;
    const size_t length = 3 * (odd ? setup->sites_on_node - even_sites : even_sites);
    const size_t start = odd ? 6 * even_sites * setup->real_size : 0;

    // -D̸² is 4 D†D, so the offsets and the source are divided by 4, which is exact.
    const void *source = (const char *)call->src + start;
    if (setup->real_size == sizeof(float)) {
        for (size_t i = 0; i < 2 * length; i++)
            ((float *)milc->source)[i] = ((const float *)source)[i] / 4;
    } else {
        for (size_t i = 0; i < 2 * length; i++)
            ((double *)milc->source)[i] = ((const double *)source)[i] / 4;
    }
    for (size_t j = 0; j < call->count; j++) call->solutions[j] = (char *)call->psim[j] + start;

    const int sites = odd ? MULTISHIFT_PARITY_ODD : MULTISHIFT_PARITY_EVEN;
    if (multishift_dirac_set_system_on(milc->op, MULTISHIFT_SYSTEM_NORMAL, sites, error)) {
        return error->status;
    }
    const long iterations = multishift_milc_iterate_(milc, call, length, error);
    if (iterations < 0) return error->status;

    multishift_milc_end_(error, MULTISHIFT_OK, "");
    for (size_t j = 0; j < call->count; j++) {
        multishift_milc_control *control = &call->controls[j];
        const multishift_shift_report shift = multishift_milc_shift_(milc, j);
        const double residual = shift.true_residual, rsq = residual * residual;
        if (!(rsq <= control->final_rsq)) control->final_rsq = rsq;
        control->final_iters += (int)iterations;
        const int went_all_the_way =
            control->resid == 0 && shift.outcome == MULTISHIFT_OUTCOME_STAGNATION && rsq < 1;
        if (residual <= call->targets[j] || went_all_the_way) continue;
        control->converged = 0;
        error->status = MULTISHIFT_NOT_CONVERGED;
        snprintf(error->message, sizeof error->message,
                 "shift %zu has the true residual %.2e against %g, after %ld iterations", j,
                 residual, control->resid, iterations);
    }
    return error->status;
}

static inline const char *multishift_milc_fault_(const multishift_milc_call_ *call) {
    const multishift_milc_control *first = call->controls;
    if (!call->src || !call->psim || !first) return "the source, solutions or controls are NULL";
    for (size_t j = 0; j < call->count; j++) {
        if (!call->psim[j]) return "a solution is NULL";
    }
    if (first->parity < MULTISHIFT_MILC_ODD || first->parity > MULTISHIFT_MILC_EVENANDODD) {
        return "`parity` must be EVEN, ODD or EVENANDODD";
    }
    if (first->prec < 0 || first->prec > 2) return "`prec` must be 0, 1 or 2";
    return first->max < 0 || first->nrestart < 0 ? "`max` or `nrestart` is negative" : NULL;
}

static inline multishift_status multishift_milc_solve_(multishift_milc *milc,
                                                       multishift_milc_call_ call,
                                                       const double *offsets, const void *fat,
                                                       const void *lng, multishift_error *error) {
    if (!call.count) return multishift_milc_end_(error, MULTISHIFT_OK, "");
    const char *fault = milc && offsets && fat && lng ? multishift_milc_fault_(&call)
                                                      : "`milc`, the offsets or links are NULL";
    if (fault) return multishift_milc_end_(error, MULTISHIFT_INVALID_ARGUMENT, fault);

    call.shifts = (double *)calloc(call.count, 3 * sizeof(double));
    call.solutions = (void **)calloc(call.count, sizeof(void *));
    multishift_error last;
    multishift_status status = multishift_milc_end_(error, MULTISHIFT_OK, "");
    if (multishift_milc_any_(milc->fat, !call.shifts || !call.solutions)) {
        status = multishift_milc_end_(error, MULTISHIFT_OUT_OF_MEMORY, "no room for the shifts");
    } else {
        const double rounding = milc->setup.real_size == sizeof(float) ? FLT_EPSILON : DBL_EPSILON;
        // Where precisions are mixed, aiming beyond a target would cost a correction of each shift.
        const double reach = call.controls->prec ? rounding : DBL_MAX;
        call.targets = call.shifts + call.count;
        call.beyond = call.targets + call.count;
        for (size_t j = 0; j < call.count; j++) {
            multishift_milc_control *control = &call.controls[j];
            call.shifts[j] = offsets[j] / 4;
            call.targets[j] = control->resid == 0 ? rounding / 4 : control->resid;
            call.beyond[j] = call.targets[j] > reach ? reach : call.targets[j];
            control->final_rsq = 0;
            control->final_iters = 0;
            control->converged = 1;
        }
        if (multishift_milc_links_(milc, fat, lng, &last)) {
            status = multishift_milc_end_(error, last.status, last.message);
        }
    }
    for (int parity = MULTISHIFT_MILC_EVEN; parity >= MULTISHIFT_MILC_ODD; parity--) {
        if (status > MULTISHIFT_NOT_CONVERGED || !(call.controls->parity & parity)) continue;
        if (multishift_milc_parity_(milc, &call, parity, &last)) {
            status = multishift_milc_end_(error, last.status, last.message);
        }
    }
    for (size_t j = 0; j < call.count && status > MULTISHIFT_NOT_CONVERGED; j++) {
        call.controls[j].converged = 0;
    }
    free(call.shifts);
    free(call.solutions);
    return status;
}

// For ks_multicg_offset_field: one solution, offset and control for each of `count` shifts, in any
// order. The solutions need no initial value.
static inline multishift_status multishift_milc_multicg(
    multishift_milc *milc, const void *src, void *const *psim, const double *offsets, size_t count,
    multishift_milc_control *controls, const void *fat, const void *lng, multishift_error *error) {
    const multishift_milc_call_ call = {src, psim, controls, count, 0, NULL, NULL, NULL, NULL};
    return multishift_milc_solve_(milc, call, offsets, fat, lng, error);
}

// For ks_congrad_parity: the offset is 4 mass², and `dest` comes with a first guess.
static inline multishift_status multishift_milc_congrad(
    multishift_milc *milc, const void *src, void *dest, multishift_milc_control *control,
    double mass, const void *fat, const void *lng, multishift_error *error) {
    const double offset = 4 * mass * mass;
    const multishift_milc_call_ call = {src, &dest, control, 1, 1, NULL, NULL, NULL, NULL};
    return multishift_milc_solve_(milc, call, &offset, fat, lng, error);
}

#endif // MULTISHIFT_MILC_H
