// A host code under MPI, in C (or C++), with its own grid and order of ranks. It solves for two
// masses on its part of a lattice, and checks the answer against a solve of the whole.
//
//     cargo build --release
//     mpicc examples/mpi_host.c -Iinclude target/release/libmultishift.a -lpthread -ldl -lm -o host
//     mpirun -n 4 ./host 1 1 2 2

#include <math.h>
#include <stdio.h>

#include "multishift_mpi.h"

enum { MASSES = 2 };

static const size_t dims[4] = {4, 6, 4, 8};
static const double shifts[MASSES] = {0.0, 0.3};
static multishift_error error;

static void require(int condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "%s failed (status %d) %s\n", what, error.status, error.message);
        MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    }
}

#define CHECK(call) require((call) == MULTISHIFT_OK, #call)

static size_t volume(const multishift_part *part) {
    return part->extents[0] * part->extents[1] * part->extents[2] * part->extents[3];
}

// The number on the whole lattice of a part's site.
static size_t global(const multishift_part *part, size_t site) {
    size_t number = 0, stride = 1;
    for (int mu = 0; mu < 4; mu++) {
        number += stride * (part->origin[mu] + site % part->extents[mu]);
        site /= part->extents[mu];
        stride *= dims[mu];
    }
    return number;
}

// So many real numbers on each site, which do not depend on the ranks.
static double *field(const multishift_part *part, size_t reals) {
    double *numbers = (double *)malloc(reals * volume(part) * sizeof(double));
    require(numbers != NULL, "malloc");
    for (size_t i = 0; i < reals * volume(part); i++) {
        const double key = (double)(reals * global(part, i / reals) + i % reals);
        numbers[i] = 0.3 * sin(key * key);
    }
    return numbers;
}

static int cancel_if(void *wanted, const multishift_progress *progress) {
    return *(int *)wanted && progress->iteration == 2;
}

// Solves on an engine's part, and frees the engine. One of its ranks is to be `awkward`.
static multishift_part solve(multishift_engine *engine, int awkward, void *solutions[MASSES]) {
    require(engine != NULL, "the engine");
    multishift_part part;
    MULTISHIFT_CLEAR(part);
    CHECK(multishift_engine_part(engine, dims, &part, &error));
    const size_t length = 12 * volume(&part);
    double *links = field(&part, 72), *source = field(&part, 24);
    for (size_t i = 0; i < MASSES; i++) solutions[i] = field(&part, 24);

    multishift_gauge *gauge = multishift_gauge_new(engine, dims, &error);
    CHECK(multishift_gauge_load(gauge, links, 36 * volume(&part), NULL, &error));
    multishift_dirac_options clover;
    MULTISHIFT_CLEAR(clover);
    clover.action = MULTISHIFT_ACTION_CLOVER;
    clover.csw = 1.0;
    multishift_operator *dirac = multishift_dirac_new(gauge, &clover, NULL, &error);
    multishift_solver *solver = multishift_solver_new(&error);

    // What one rank gets wrong, or cancels, ends the call on all.
    multishift_solve(solver, dirac, shifts, MASSES, source, solutions, length - (size_t)awkward, NULL,
                     NULL, &error);
    require(error.status == MULTISHIFT_INVALID_ARGUMENT, "the refusal");
    multishift_solve_options options;
    MULTISHIFT_CLEAR(options);
    options.watch = cancel_if;
    options.context = &awkward;
    multishift_solve(solver, dirac, shifts, MASSES, source, solutions, length, &options, NULL, &error);
    require(error.status == MULTISHIFT_CANCELLED, "cancelling");

    CHECK(multishift_solve(solver, dirac, shifts, MASSES, source, solutions, length, NULL, NULL,
                           &error));
    multishift_solver_free(solver);
    multishift_operator_free(dirac);
    multishift_gauge_free(gauge);
    multishift_engine_free(engine);
    free(links);
    free(source);
    return part;
}

int main(int argc, char **argv) {
    int provided, rank, count;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    require(argc == 5, "reading the ranks along x, y, z and t");

    // This host numbers its ranks with t running fastest.
    size_t grid[4], position[4], rest = (size_t)rank;
    for (int mu = 3; mu >= 0; mu--) {
        grid[mu] = strtoul(argv[1 + mu], NULL, 10);
        require(grid[mu] > 0, "reading the grid");
        position[mu] = rest % grid[mu];
        rest /= grid[mu];
    }
    void *own[MASSES], *whole[MASSES];
    multishift_engine *engine = multishift_mpi_engine_new(MPI_COMM_WORLD, grid, position, NULL, &error);
    const multishift_part part = solve(engine, rank == count - 1, own);
    for (int mu = 0; mu < 4; mu++)
        require(part.origin[mu] == position[mu] * part.extents[mu], "the host's order");

    multishift_engine_options lone;
    MULTISHIFT_CLEAR(lone);
    lone.threads = 1;
    solve(multishift_engine_new(&lone, &error), 1, whole);
    for (size_t mass = 0; mass < MASSES; mass++) {
        const double *x = (double *)own[mass], *y = (double *)whole[mass];
        for (size_t i = 0; i < 24 * volume(&part); i++)
            require(fabs(x[i] - y[24 * global(&part, i / 24) + i % 24]) < 1e-9, "the comparison");
        free(own[mass]);
        free(whole[mass]);
    }
    if (rank == 0) printf("%d ranks agree with one\n", count);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
