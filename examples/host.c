// A host code in C (or C++) that keeps its fields as MILC does. It solves for three masses, changes
// its links, applies an inverse square root, and checks each answer.
//
//     cargo build --release
//     cc examples/host.c -Iinclude target/release/libmultishift.a -lpthread -ldl -lm -o host
//     ./host [GAUGE_FILE]

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "multishift.h"

enum { MASSES = 3 };

static multishift_error error;

static void require(int condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "%s failed (status %d) %s\n", what, error.status, error.message);
        exit(EXIT_FAILURE);
    }
}

#define CHECK(call) require((call) == MULTISHIFT_OK, #call)

// `length` complex zeros.
static double *field(size_t length) {
    double *numbers = (double *)calloc(2 * length, sizeof(double));
    require(numbers != NULL, "calloc");
    return numbers;
}

static double uniform(void) {
    return 2.0 * rand() / RAND_MAX - 1.0;
}

// ‖a + shift x - b‖ / ‖b‖
static double distance(const double *a, double shift, const double *x, const double *b,
                       size_t length) {
    double difference = 0, norm = 0;
    for (size_t i = 0; i < 2 * length; i++) {
        difference += pow(a[i] + shift * x[i] - b[i], 2);
        norm += pow(b[i], 2);
    }
    return sqrt(difference / norm);
}

// In place of a molecular-dynamics step: mixes two rows of each link by a random SU(2) matrix.
static void evolve(double *links, size_t count) {
    for (size_t link = 0; link < count; link++) {
        double *first = links + 18 * link + 6 * (link % 3);
        double *second = links + 18 * link + 6 * ((link + 1) % 3);
        double angle = 0.5 * uniform(), c = cos(angle), s = sin(angle);
        for (int k = 0; k < 6; k += 2) {
            double re = first[k], im = first[k + 1];
            first[k] = c * re - s * second[k + 1];
            first[k + 1] = c * im + s * second[k];
            second[k] = c * second[k] - s * im;
            second[k + 1] = c * second[k + 1] + s * re;
        }
    }
}

static int stop_after(void *limit, const multishift_progress *progress) {
    return progress->iteration >= *(size_t *)limit;
}

static void solve_masses(multishift_solver *solver, multishift_operator *dirac,
                         const double *source, size_t length) {
    // The masses are shifts of the operator's own, in any order and each with its tolerance.
    const double shifts[MASSES] = {0.4, 0.0, 0.1}, tolerances[MASSES] = {1e-12, 1e-8, 1e-10};
    void *solutions[MASSES] = {field(length), field(length), field(length)};
    double *image = field(length);

    multishift_solve_options options;
    multishift_report report;
    MULTISHIFT_CLEAR(options);
    MULTISHIFT_CLEAR(report);
    options.tolerances = tolerances;
    CHECK(multishift_solve(solver, dirac, shifts, MASSES, source, solutions, length, &options,
                           &report, &error));
    printf("%s with preconditioner %s: %zu iterations\n", report.method, report.precondition,
           report.iterations);

    for (size_t i = 0; i < MASSES; i++) {
        multishift_shift_report shift;
        MULTISHIFT_CLEAR(shift);
        CHECK(multishift_solver_shift(solver, i, &shift, &error));
        CHECK(multishift_dirac_apply(dirac, 0, solutions[i], image, length, &error));
        double residual = distance(image, shifts[i], (double *)solutions[i], source, length);
        printf("  shift %.1f: residual %.1e, reported %.1e\n", shifts[i], residual,
               shift.true_residual);
        require(residual <= tolerances[i], "the residual");
    }

    // A callback can cancel, and a bad argument gets a status and a message.
    size_t limit = 2;
    options.watch = stop_after;
    options.context = &limit;
    multishift_solve(solver, dirac, shifts, MASSES, source, solutions, length, &options, &report,
                     &error);
    require(error.status == MULTISHIFT_CANCELLED && report.iterations == limit, "cancelling");
    options.method = "cg";
    multishift_solve(solver, dirac, shifts, MASSES, source, solutions, length, &options, NULL,
                     &error);
    require(error.status == MULTISHIFT_UNSUPPORTED, "the refusal");
    printf("  refused as it should be: %s\n", error.message);

    for (size_t i = 0; i < MASSES; i++) free(solutions[i]);
    free(image);
}

// Applies (D̂†D̂)^(-1/2) twice and then D̂†D̂, which must give the source back.
static void take_square_root(multishift_solver *solver, multishift_operator *dirac, double mass,
                             const double *source, size_t length) {
    // The even sites come first in this layout, so half of each array will do.
    size_t half = length / 2;
    double *a = field(half), *b = field(half);
    double m = 4 + mass, low = pow(m - 16 / m, 2), high = pow(m + 16 / m, 2);
    multishift_rational *root = multishift_rational_inverse_sqrt_within(low, high, 1e-10, &error);
    require(root != NULL, "multishift_rational_inverse_sqrt_within");

    CHECK(multishift_dirac_set_system(dirac, MULTISHIFT_SYSTEM_SCHUR_NORMAL, &error));
    CHECK(multishift_rational_apply(solver, dirac, root, source, a, half, NULL, NULL, &error));
    CHECK(multishift_rational_apply(solver, dirac, root, a, b, half, NULL, NULL, &error));
    CHECK(multishift_dirac_apply(dirac, 0, b, a, half, &error));
    double residual = distance(a, 0, b, source, half);
    printf("the inverse square root, twice: residual %.1e\n", residual);
    require(residual < 1e-8, "the inverse square root");

    multishift_rational_free(root);
    free(a);
    free(b);
}

int main(int argc, char **argv) {
    multishift_engine *engine = multishift_engine_new(NULL, &error);
    require(engine != NULL, "multishift_engine_new");

    multishift_layout layout;
    MULTISHIFT_CLEAR(layout);
    layout.host = MULTISHIFT_HOST_MILC;

    // The host's own links start as a file's, or as unit matrices.
    size_t dims[4] = {4, 4, 4, 4};
    multishift_read_report found;
    MULTISHIFT_CLEAR(found);
    multishift_gauge *gauge = argc > 1 ? multishift_gauge_read(engine, argv[1], NULL, &found, &error)
                                       : multishift_gauge_new(engine, dims, &error);
    require(gauge != NULL, "getting the links");
    if (found.warnings[0]) fprintf(stderr, "%s\n", found.warnings);
    CHECK(multishift_gauge_dims(gauge, dims, &error));
    size_t volume = dims[0] * dims[1] * dims[2] * dims[3], length = 12 * volume;
    double *links = field(36 * volume), *source = field(length);
    CHECK(multishift_gauge_store(gauge, links, 36 * volume, &layout, &error));
    for (size_t i = 0; i < 2 * length; i++) source[i] = uniform();

    multishift_dirac_options wilson;
    MULTISHIFT_CLEAR(wilson);
    wilson.mass = 0.2;
    multishift_operator *dirac = multishift_dirac_new(gauge, &wilson, &layout, &error);
    require(dirac != NULL, "multishift_dirac_new");
    multishift_solver *solver = multishift_solver_new(&error);
    require(solver != NULL, "multishift_solver_new");

    for (int step = 0; step < 2; step++) {
        double plaquette;
        evolve(links, 4 * volume);
        CHECK(multishift_gauge_load(gauge, links, 36 * volume, &layout, &error));
        CHECK(multishift_dirac_set_links(dirac, gauge, &error));
        CHECK(multishift_gauge_plaquette(gauge, &plaquette, &error));
        printf("plaquette %.6f\n", plaquette);
        solve_masses(solver, dirac, source, length);
    }
    take_square_root(solver, dirac, wilson.mass, source, length);

    multishift_engine_free(engine);
    multishift_gauge_free(gauge);
    multishift_operator_free(dirac);
    multishift_solver_free(solver);
    free(links);
    free(source);
    return EXIT_SUCCESS;
}
