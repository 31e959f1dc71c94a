// multishift: solves (A + σ) x = b for many shifts σ at the price of one. For C99 and C++11.
//
// Failure    A function returns a status, or a handle that is NULL on failure. Unless `error` is
//            NULL, it gets the status and a message. A refused call changes no array or handle.
// Handles    Free each once, in any order: none needs another to stay alive. Freeing NULL does
//            nothing. A handle that is not const serves one call at a time, and a callback must
//            not use the handles of the call that it is in. There is no global state.
// Structs    Start each with MULTISHIFT_CLEAR. Zero is the default of every field, and NULL in
//            place of a struct means all defaults, or no report. Later versions add fields at the
//            end, and `size` tells the library which fields the program knows.
// Arrays     A complex number is its real and then its imaginary part, as in C's _Complex and
//            C++'s std::complex. A `length` counts complex numbers. Directions are x, y, z, t.
//            The library keeps no pointer to an array, a string or a struct after a call.
// Callbacks  They run on the calling thread and must return: no exception and no longjmp.
//
// Generated from src/capi by tools/c-interface.sh --write.

#ifndef MULTISHIFT_H
#define MULTISHIFT_H

#include <stddef.h>
#include <string.h>

// Sets a struct's fields to their defaults, and its `size`.
#define MULTISHIFT_CLEAR(s) ((void)(memset(&(s), 0, sizeof(s)), (s).size = sizeof(s)))

// Even-odd sites and direction-major links, as in QDP++'s default `cb2` layout.
#define MULTISHIFT_HOST_CHROMA 101

// Even-odd sites, site-major links and MILC's basis.
#define MULTISHIFT_HOST_MILC 102

// openQCD's sites, links and basis. Version 2.4 also needs `thread_block`.
#define MULTISHIFT_HOST_OPENQCD 103

// x runs fastest, then y, z and t.
#define MULTISHIFT_SITES_LEXICOGRAPHIC 201

// The even sites and then the odd ones, each in lexicographic order.
#define MULTISHIFT_SITES_EVEN_ODD 202

// The even sites and then the odd ones, each in openQCD's cache blocks.
#define MULTISHIFT_SITES_OPENQCD 203

// Site by site, each with its links in x, y, z and t.
#define MULTISHIFT_LINKS_SITE_MAJOR 301

// The x links of all sites, then the y, z and t links.
#define MULTISHIFT_LINKS_DIRECTION_MAJOR 302

// The odd sites only, each with U_μ(x) and U_μ(x - μ) for μ = t, x, y and z.
#define MULTISHIFT_LINKS_ODD_SITES 303

// DeGrand and Rossi's γ matrices, and staggered phases in the order x, y, z, t.
#define MULTISHIFT_BASIS_DEGRAND_ROSSI 401

// The opposite sign of every γ_μ, and staggered phases in the order t, x, y, z.
#define MULTISHIFT_BASIS_MILC 402

// The opposite sign of γx, γz and γt.
#define MULTISHIFT_BASIS_OPENQCD 403

// Wilson fermions, with 12 components a site.
#define MULTISHIFT_ACTION_WILSON 501

// Wilson fermions with a clover term.
#define MULTISHIFT_ACTION_CLOVER 502

// Staggered fermions, with 3 components a site. The links must not carry the phases.
#define MULTISHIFT_ACTION_STAGGERED 503

// HISQ quarks, smeared from thin links without phases.
#define MULTISHIFT_ACTION_HISQ 504

// Asqtad quarks, smeared from thin links without phases.
#define MULTISHIFT_ACTION_ASQTAD 505

// A = D.
#define MULTISHIFT_SYSTEM_DIRAC 601

// A = D†D.
#define MULTISHIFT_SYSTEM_NORMAL 602

// A = D̂†D̂, with the Schur complement D̂ on the even sites. The odd sites of an input are ignored
// and those of an output are zero. With the even sites first, arrays may have half the length.
#define MULTISHIFT_SYSTEM_SCHUR_NORMAL 603

// A = γ5 D. Twisted masses are its imaginary shifts: (D + iμγ5) x = b is (γ5 D + iμ) x = γ5 b.
#define MULTISHIFT_SYSTEM_HERMITIAN 604

// The sites at which x + y + z + t is even.
#define MULTISHIFT_PARITY_EVEN 651

// The other sites.
#define MULTISHIFT_PARITY_ODD 652

// The host's operator is -A.
#define MULTISHIFT_DIFFERS_IN_SIGN 1

// It is a positive multiple of A.
#define MULTISHIFT_DIFFERS_IN_NORMALIZATION 2

// It is A plus a number. On D itself, that is a difference of masses.
#define MULTISHIFT_DIFFERS_BY_SHIFT 4

// It is A†. For Wilson quarks that is also the opposite sign of every γ_μ, and for staggered ones
// the opposite sign of the hopping term.
#define MULTISHIFT_DIFFERS_BY_ADJOINT 8

// Its hopping term has the opposite sign.
#define MULTISHIFT_DIFFERS_IN_HOPPING_SIGN 16

// Its twisted mass has the opposite sign.
#define MULTISHIFT_DIFFERS_IN_TWISTED_MASS_SIGN 32

// Its hops across some edges differ.
#define MULTISHIFT_DIFFERS_IN_BOUNDARY 64

// None of the others accounts for the difference.
#define MULTISHIFT_DIFFERS_OTHERWISE 128

// A† = A, which admits every method but "cg".
#define MULTISHIFT_SYMMETRY_HERMITIAN 701

// A is Hermitian and positive definite, which admits every method.
#define MULTISHIFT_SYMMETRY_POSITIVE_DEFINITE 702

// The shift met its tolerance.
#define MULTISHIFT_OUTCOME_CONVERGED 801

// The iterations ran out.
#define MULTISHIFT_OUTCOME_ITERATION_LIMIT 802

// The residual stopped falling: rounding allows no less, or the method cannot solve the system.
#define MULTISHIFT_OUTCOME_STAGNATION 803

// The callback cancelled the solve.
#define MULTISHIFT_OUTCOME_CANCELLED 804

// The most messages that are on their way at a time.
#define MULTISHIFT_MAX_MESSAGES 1024

// A team of threads and an instruction set. Solves that are to run at once need one each.
typedef struct multishift_engine multishift_engine;

// The links of a four-dimensional lattice, exactly as given.
typedef struct multishift_gauge multishift_gauge;

// A matrix A: a Dirac operator, or the caller's own.
typedef struct multishift_operator multishift_operator;

// `r(x) = constant + Σ residues[i] / (x + shifts[i])`.
typedef struct multishift_rational multishift_rational;

// The memory of a solve. Use it again, with any operator: it grows when it must.
typedef struct multishift_solver multishift_solver;

typedef struct {
    size_t size;
    // The number of threads, the calling one included. By default, one for each physical core
    // of the process, or for each of `cpus`.
    int threads;
    // Nonzero keeps the threads from being pinned to cores.
    int no_pinning;
    // "auto", "scalar", "avx2", "avx512" or "neon".
    const char *simd;
    // The CPUs to run on, by Linux's numbers and in any order. By default those of the process.
    const size_t *cpus;
    size_t cpu_count;
} multishift_engine_options;

// `MULTISHIFT_OK`, or one of the codes after it. Later versions may add codes.
typedef int multishift_status;

// How the last call that was given this struct ended. It needs no initial value.
typedef struct {
    multishift_status status;
    // The cause, in UTF-8 with a final NUL. Empty after a success.
    char message[1024];
} multishift_error;

// The threads that an engine has got. The array lives as long as its handle.
typedef struct {
    size_t size;
    // The number of threads, the calling one included.
    int threads;
    // Nonzero if each thread has a CPU of its own.
    int pinned;
    // The CPU of each thread, the caller's first, or if they are not pinned, all that they share.
    const size_t *cpus;
    // Zero where the system does not tell.
    size_t cpu_count;
} multishift_engine_report;

typedef struct {
    size_t size;
    // The extents, for a file that does not hold them.
    size_t dims[4];
    // Nonzero goes on past what would be `MULTISHIFT_CHECKSUM`.
    int ignore_checksums;
    // Nonzero projects each link onto SU(3).
    int reunitarize;
    // The order of the axes of NumPy or bare links, such as "mu,t,z,y,x" or "t,x,y,z,mu:txyz".
    // NULL is the standard order, or another that the links leave no doubt of.
    const char *axes;
} multishift_read_options;

// What was found in a gauge file.
typedef struct {
    size_t size;
    // The checksums, plaquettes and link traces that the file records and its links match.
    size_t checks_passed;
    // The largest modulus of an entry of U U† - 1, apart from zero links.
    double unitarity;
    // The format's name.
    char format[32];
    // What a user should be told, one line each, in UTF-8. Empty if all is well.
    char warnings[1024];
} multishift_read_report;

// How the caller's arrays are ordered. A link is a 3×3 matrix, row by row. A fermion field holds
// a site's components together, with colour running faster than spin.
typedef struct {
    size_t size;
    // A `MULTISHIFT_HOST_` preset for the next three fields. Without one, each defaults to the
    // first of its constants.
    int host;
    // A `MULTISHIFT_SITES_` constant.
    int sites;
    // A `MULTISHIFT_LINKS_` constant.
    int links;
    // A `MULTISHIFT_BASIS_` constant.
    int basis;
    // The bytes of a real number: `sizeof(double)`, the default, or `sizeof(float)`.
    size_t real_size;
    // For the sites of openQCD 2.4: `{L1_TRD, L2_TRD, L3_TRD, L0_TRD}`.
    size_t thread_block[4];
} multishift_layout;

typedef struct {
    size_t size;
    // A `MULTISHIFT_ACTION_` constant. By default Wilson, or clover if `csw` is not zero.
    int action;
    // A `MULTISHIFT_SYSTEM_` constant. By default A = D.
    int system;
    // The bare mass, 1/(2κ) - 4. For several masses leave it zero and pass them as shifts.
    double mass;
    // The clover coefficient.
    double csw;
    // Four factors, for the hop across each edge. By default 1, 1, 1, -1.
    const double *boundary;
    // Four angles θ: the forward hop across each edge also gains exp(iπθ), and the backward hop
    // its conjugate.
    const double *twist;
    // HISQ's correction to the Naik term.
    double naik_epsilon;
    // Asqtad's tadpole factor. By default 1.
    double u0;
    // μ in D + iμγ5, for Wilson and clover quarks.
    double twisted_mass;
    // A `MULTISHIFT_PARITY_` constant, if the twisted mass is only on those sites.
    int twisted_sites;
    // A `MULTISHIFT_PARITY_` constant, for D̂†D̂ or the staggered D†D on those sites alone. The other
    // sites of an input are ignored, and those of an output are zero. With the even sites first,
    // arrays may also hold just the sites of this parity.
    int parity;
} multishift_dirac_options;

// A host's own staggered links, with their path weights in them. No smearing is done.
typedef struct {
    size_t size;
    // The links of the one-link hops.
    const multishift_gauge *fat;
    // The links from x to x + 3μ, for HISQ and asqtad.
    const multishift_gauge *long_links;
    // Nonzero if they hold the host's staggered phases, whichever those are. Fermion fields then
    // keep their signs, in any basis.
    int include_phases;
    // Nonzero if they hold the boundary factors and twists. Those of the options are then unused.
    int include_boundary;
} multishift_ready_links;

// How a host's operator M differs from our A.
typedef struct {
    size_t size;
    // A sum of `MULTISHIFT_DIFFERS_` constants. Zero if the distance is at most 1e-11, or 1e-5 for
    // arrays of floats.
    int differences;
    // Bit μ is set if the boundary differs in that direction.
    int boundaries;
    // ‖M x - A x‖ / ‖A x‖.
    double distance;
    // Apart from the other differences, M = scale (A + shift).
    double scale;
    double shift;
    // For each direction a complex number: the host's forward hop across the edge over ours.
    double boundary_factors[8];
    // All this as a sentence, in UTF-8.
    char summary[1024];
} multishift_comparison;

// Any square matrix, on complex numbers in double or single precision.
typedef struct {
    size_t size;
    // The complex numbers of a vector on this rank.
    size_t length;
    // Sets all of y = A x, or y = A† x if `adjoint` is nonzero. Only "bicg", "bioresu",
    // "qmr2" and "qmr3" ask for the adjoint.
    void (*apply)(void *context, int adjoint, const double *x, double *y);
    // Under MPI: replaces each number by its sum over all ranks, with the same bits on each.
    void (*sum_over_ranks)(void *context, double *sums, size_t count);
    // Passed to both functions for as long as the operator lives.
    void *context;
    // A `MULTISHIFT_SYMMETRY_` constant, if one holds.
    int symmetry;
    // Or else, if γ5 A γ5 = A† for a diagonal γ5: its `length` signs, for the "-gamma5" methods.
    const double *gamma5;
    // In place of `apply`, for an operator on floats. Sources and solutions are then floats too.
    void (*apply_float)(void *context, int adjoint, const float *x, float *y);
} multishift_custom_options;

// The state of a solve after an iteration.
typedef struct {
    size_t size;
    // The iterations so far, counted on through restarts and refinement.
    size_t iteration;
    // The number of shifts.
    size_t count;
    // The recursion's estimate of each shift's relative residual.
    const double *residuals;
} multishift_progress;

typedef struct {
    size_t size;
    // "auto", "bicgstab", "cg", "cr", "minres", "mr", "bicg", "bioresu", "qmr3", "qmr2" or "tfqmr".
    // Those that need the adjoint also come with "-gamma5" appended.
    const char *method;
    // "auto", "none", "linear", "polynomial:N" or "even-odd".
    const char *precondition;
    // That of the iteration, whatever the arrays hold: "auto", "double", "single" or "mixed".
    const char *precision;
    // The largest ‖b - (A + σ) x‖ / ‖b‖ that counts as converged. By default 1e-10. A solution in
    // an array of floats cannot do much better than 1e-7.
    double tolerance;
    // Or else one for each shift, or for each term of a rational function.
    const double *tolerances;
    // The most iterations, restarts and refinement included. By default 100 000.
    size_t max_iterations;
    // The most bytes that the solve may need, for ranks that share a node.
    size_t memory_limit;
    // The iterations whose updates of the shifts are made at once. By default it is chosen.
    int window;
    // Nonzero returns the method's own iterates, where they would have been improved further.
    int no_refinement;
    // Called after each iteration. Nonzero cancels the call.
    // With pinning it runs on one core, which any thread that it starts inherits.
    int (*watch)(void *context, const multishift_progress *progress);
    // Passed to `watch`.
    void *context;
    // If set, each solution must also have ‖r(t)‖ ≤ slice_tolerance ‖x(t)‖ on every time slice. The
    // tail of a heavy propagator needs that: take 1e-7, or 1e-5 for floats. For Dirac operators.
    double slice_tolerance;
    // The relative accuracy of `multishift_spectrum`. By default 1e-3.
    double eigenvalue_tolerance;
    // First guesses for a solve: for each shift an array like the source, or NULL. They may be the
    // solutions' own arrays. One that is no better than zero is dropped.
    const void *const *guesses;
    // Nonzero never gives up a shift for a residual that stands still.
    int no_giving_up;
    // Nonzero promises that `watch` answers alike on all ranks, and a cancel then acts at once.
    int watchers_agree;
    // How many sources of `multishift_solve_many` share a sweep, up to 16. By default it is chosen.
    size_t columns;
} multishift_solve_options;

// How a solve went.
typedef struct {
    size_t size;
    // All iterations, restarts and refinement included.
    size_t iterations;
    // Applications of D to the whole lattice, or calls of a custom operator.
    double operator_applications;
    // The largest true residual of any shift.
    double true_residual;
    // The length of the window.
    size_t window;
    // The method that finished.
    char method[32];
    // The preconditioner used.
    char precondition[32];
    // The spectrum reaches at least from here to `highest_ritz_value`. Both are NaN unless "cg",
    // "cr" or "minres" ran without a preconditioner.
    double lowest_ritz_value;
    double highest_ritz_value;
    // The precision used: "double", "single" or "mixed".
    char precision[32];
    // The parts of `iterations` and `operator_applications` that were in single precision.
    size_t single_iterations;
    double single_applications;
} multishift_report;

// How one shift went.
typedef struct {
    size_t size;
    // Whether the true residual is within the tolerance. Nothing else decides this.
    int converged;
    // A `MULTISHIFT_OUTCOME_` constant.
    int outcome;
    // The iterations in which this shift took part.
    size_t iterations;
    // ‖b - (A + σ) x‖ / ‖b‖, computed from the solution as it is returned.
    double true_residual;
    // The number of time slices that are not under control, given a `slice_tolerance`.
    size_t loose_slices;
} multishift_shift_report;

// The arrays of a solve for many sources, each with `length` complex numbers.
typedef struct {
    size_t size;
    // The number of sources.
    size_t count;
    const void *const *sources;
    // That of source `j` and shift `i` is number `j * shifts + i`. None may overlap a source.
    void *const *solutions;
    size_t length;
    // If not NULL, the imaginary part of each shift.
    const double *imaginary_parts;
} multishift_columns;

// The coefficients of a rational function. The arrays live as long as its handle.
typedef struct {
    size_t size;
    size_t count;
    const double *residues;
    const double *shifts;
    double constant;
    // The largest relative error on an approximation's interval, and otherwise NaN.
    double error_bound;
    // The ends of that interval, or NaN if the function has none.
    double low;
    double high;
} multishift_rational_terms;

// How the application of a rational function went.
typedef struct {
    size_t size;
    size_t iterations;
    double operator_applications;
    // The largest true residual of the terms whose solutions were formed. The hardest always is.
    double true_residual;
    // The number of those terms. The others were accepted on their recursive residuals.
    size_t verified_terms;
    // The spectrum reaches at least from here to `highest_ritz_value`. Both are NaN unless the
    // method is "cg", "cr" or "minres".
    double lowest_ritz_value;
    double highest_ritz_value;
    // The parts of `iterations` and `operator_applications` that were in single precision.
    size_t single_iterations;
    double single_applications;
} multishift_rational_report;

// The extreme eigenvalues. Both are approached from within, so widen them to get bounds.
typedef struct {
    size_t size;
    double lowest;
    double highest;
    // By the Lanczos recurrence, an eigenvalue lies within this distance of `lowest`.
    double lowest_error;
    double highest_error;
    size_t iterations;
    double operator_applications;
} multishift_spectrum_report;

// Bytes on their way to or from another rank.
typedef struct {
    void *data;
    int bytes;
    int peer;
    // Tells apart the messages of one exchange between the same two ranks. It is below 32768.
    int tag;
    // Nonzero if the data are to be received, and zero if they are to be sent.
    int incoming;
} multishift_message;

// The processes among which lattices are split, and how they talk. For MPI, multishift_mpi.h fills
// it in. The callbacks and `context` are kept, and run on the thread that calls the library.
typedef struct {
    size_t size;
    // This process's number, from 0.
    int rank;
    int count;
    // The lowest rank that shares this one's memory and cores.
    int node;
    // Nonzero if `position` is set. Otherwise ranks are numbered with x running fastest.
    int has_position;
    // The ranks along x, y, z and t. By default it is chosen for each lattice.
    size_t grid[4];
    // This rank's coordinates in the grid.
    size_t position[4];
    void *context;
    // Starts at most `MULTISHIFT_MAX_MESSAGES`, and returns without waiting. The list lasts only for the call.
    void (*start)(void *context, const multishift_message *messages, size_t count);
    // Waits until those messages have finished.
    void (*finish)(void *context);
    // Replaces each number by its sum over all ranks, with the same bits on each.
    void (*sum)(void *context, double *numbers, size_t count);
    // Called once, when the last handle that needs `context` is freed, or when the engine is
    // refused for anything but this struct's `size`. It may be NULL.
    void (*release)(void *context);
} multishift_ranks;

// The sites of a lattice that are on this rank. Its arrays hold them as if they were a lattice of
// these extents, but even and odd are meant on the whole lattice.
typedef struct {
    size_t size;
    // The coordinates of its first site in the whole lattice.
    size_t origin[4];
    size_t extents[4];
    // The ranks along x, y, z and t.
    size_t grid[4];
} multishift_part;

// Done, and every shift met its tolerance.
#define MULTISHIFT_OK 0

// Some shift missed its tolerance. The solutions and reports are still written.
#define MULTISHIFT_NOT_CONVERGED 1

// The callback cancelled the solve. The solutions and reports are still written.
#define MULTISHIFT_CANCELLED 2

// An argument is NULL, out of range, or does not fit the others.
#define MULTISHIFT_INVALID_ARGUMENT 3

// The request makes sense, but not on this CPU, for this system or in this version.
#define MULTISHIFT_UNSUPPORTED 4

// The fields do not fit in memory.
#define MULTISHIFT_OUT_OF_MEMORY 5

// The operating system refused a file or a thread.
#define MULTISHIFT_IO 6

// A file is cut, damaged or not what it should be.
#define MULTISHIFT_BAD_FILE 7

// A file's data disagree with a checksum, plaquette or link trace that it records.
#define MULTISHIFT_CHECKSUM 8

// A fault in the library. Free the handles that the call could change.
#define MULTISHIFT_INTERNAL 9

// A rational function was applied, but the spectrum reaches outside its interval, so the result is
// not the function that it approximates. The result and the report are still written.
#define MULTISHIFT_OUTSIDE_INTERVAL 10

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "1.2.3".
const char *multishift_version(void);

// Starts the threads. They end when this and every handle made from it are freed.
multishift_engine *multishift_engine_new(const multishift_engine_options *options,
                                         multishift_error *error);

// Tells how many threads the engine has, and where they run.
multishift_status multishift_engine_get(const multishift_engine *engine,
                                        multishift_engine_report *report,
                                        multishift_error *error);

void multishift_engine_free(multishift_engine *engine);

// A field of unit matrices, into which to load links.
//
multishift_gauge *multishift_gauge_new(const multishift_engine *engine,
                                       const size_t dims[4],
                                       multishift_error *error);

// Reads a gauge file of any known format, and verifies its checksums.
multishift_gauge *multishift_gauge_read(const multishift_engine *engine,
                                        const char *path,
                                        const multishift_read_options *options,
                                        multishift_read_report *report,
                                        multishift_error *error);

// Replaces the links with a copy of the caller's: 36 complex numbers a site.
multishift_status multishift_gauge_load(multishift_gauge *gauge,
                                        const void *links,
                                        size_t length,
                                        const multishift_layout *layout,
                                        multishift_error *error);

// The same from one array for each direction, each with 9 complex numbers a site.
//
multishift_status multishift_gauge_load_directions(multishift_gauge *gauge,
                                                   const void *const links[4],
                                                   size_t length,
                                                   const multishift_layout *layout,
                                                   multishift_error *error);

// Copies the links into the caller's array.
multishift_status multishift_gauge_store(const multishift_gauge *gauge,
                                         void *links,
                                         size_t length,
                                         const multishift_layout *layout,
                                         multishift_error *error);

// Gives the extents.
//
multishift_status multishift_gauge_dims(const multishift_gauge *gauge,
                                        size_t dims[4],
                                        multishift_error *error);

// Gives the mean of Re tr U / 3 over all plaquettes: a quick check of a layout.
multishift_status multishift_gauge_plaquette(const multishift_gauge *gauge,
                                             double *plaquette,
                                             multishift_error *error);

void multishift_gauge_free(multishift_gauge *gauge);

// A Dirac operator with its own copy of the links. `layout` is that of its fermion fields.
multishift_operator *multishift_dirac_new(const multishift_gauge *gauge,
                                          const multishift_dirac_options *options,
                                          const multishift_layout *layout,
                                          multishift_error *error);

// Takes new links of the same extents into the operator's existing memory.
multishift_status multishift_dirac_set_links(multishift_operator *op,
                                             const multishift_gauge *gauge,
                                             multishift_error *error);

multishift_status multishift_dirac_set_mass(multishift_operator *op,
                                            double mass,
                                            multishift_error *error);

multishift_status multishift_dirac_set_twisted_mass(multishift_operator *op,
                                                    double mu,
                                                    multishift_error *error);

multishift_status multishift_dirac_set_system(multishift_operator *op,
                                              int system,
                                              multishift_error *error);

// The same on the sites of one parity, as with `parity` in the options.
multishift_status multishift_dirac_set_system_on(multishift_operator *op,
                                                 int system,
                                                 int parity,
                                                 multishift_error *error);

multishift_status multishift_dirac_set_layout(multishift_operator *op,
                                              const multishift_layout *layout,
                                              multishift_error *error);

// output = A input, or A† input if `adjoint` is nonzero. The arrays must not overlap.
multishift_status multishift_dirac_apply(multishift_operator *op,
                                         int adjoint,
                                         const void *input,
                                         void *output,
                                         size_t length,
                                         multishift_error *error);

void multishift_operator_free(multishift_operator *op);

// As `multishift_dirac_new`, for a staggered action on ready links. Its ε or u₀ is not used.
multishift_operator *multishift_dirac_from_ready_links(const multishift_ready_links *links,
                                                       const multishift_dirac_options *options,
                                                       const multishift_layout *layout,
                                                       multishift_error *error);

// As `multishift_dirac_set_links`, from ready links.
multishift_status multishift_dirac_set_ready_links(multishift_operator *op,
                                                   const multishift_ready_links *links,
                                                   multishift_error *error);

// Compares `hosts_output`, which the host's operator has made of a random `input`, with A `input`.
// The status is `MULTISHIFT_OK` whether or not they agree: see the report's `differences`.
multishift_status multishift_dirac_compare(multishift_operator *op,
                                           const void *input,
                                           const void *hosts_output,
                                           size_t length,
                                           multishift_comparison *report,
                                           multishift_error *error);

multishift_operator *multishift_custom_new(const multishift_engine *engine,
                                           const multishift_custom_options *options,
                                           multishift_error *error);

multishift_solver *multishift_solver_new(multishift_error *error);

// Solves `(A + shifts[i]) solutions[i] = source` for `count` shifts, in any order.
//
// Each array has `length` complex numbers in the operator's layout. The solutions need no initial
// value, and one of them may be the source's own array.
multishift_status multishift_solve(multishift_solver *solver,
                                   multishift_operator *op,
                                   const double *shifts,
                                   size_t count,
                                   const void *source,
                                   void *const *solutions,
                                   size_t length,
                                   const multishift_solve_options *options,
                                   multishift_report *report,
                                   multishift_error *error);

// The same for complex shifts: `shifts` holds `count` pairs of a real and an imaginary part.
multishift_status multishift_solve_complex(multishift_solver *solver,
                                           multishift_operator *op,
                                           const double *shifts,
                                           size_t count,
                                           const void *source,
                                           void *const *solutions,
                                           size_t length,
                                           const multishift_solve_options *options,
                                           multishift_report *report,
                                           multishift_error *error);

// Reports on one shift of the solver's last solve that was not refused.
multishift_status multishift_solver_shift(const multishift_solver *solver,
                                          size_t index,
                                          multishift_shift_report *report,
                                          multishift_error *error);

// Nonzero if the last solve left this time slice of a shift's solution not under control: it misses
// the `slice_tolerance`, or could be swamped by the slices that do.
int multishift_solver_slice_is_loose(const multishift_solver *solver, size_t index, size_t slice);

// Gives the bytes that a solve for these real shifts needs beyond what the operator holds. It
// allocates no field, and refuses the options that the solve would refuse.
multishift_status multishift_solver_memory(multishift_solver *solver,
                                           multishift_operator *op,
                                           const double *shifts,
                                           size_t count,
                                           const multishift_solve_options *options,
                                           size_t *bytes,
                                           multishift_error *error);

void multishift_solver_free(multishift_solver *solver);

// As `multishift_solve` for each source, with several sources in each sweep.
//
// The report adds up their work, and `multishift_solver_shift` numbers the shifts as `solutions`
// does. It takes no guesses. If a source is refused or the solve is cancelled, the solutions of
// the sources before it may have been written, and those after it may not.
multishift_status multishift_solve_many(multishift_solver *solver,
                                        multishift_operator *op,
                                        const double *shifts,
                                        size_t count,
                                        const multishift_columns *columns,
                                        const multishift_solve_options *options,
                                        multishift_report *report,
                                        multishift_error *error);

// The function with a copy of these `count` terms.
multishift_rational *multishift_rational_new(double constant,
                                             const double *residues,
                                             const double *shifts,
                                             size_t count,
                                             multishift_error *error);

// Zolotarev's best approximation to 1/√x between `low` and `high`, with 1 to 256 terms.
multishift_rational *multishift_rational_inverse_sqrt(double low,
                                                      double high,
                                                      size_t degree,
                                                      multishift_error *error);

// The same with the fewest terms whose relative error is at most `accuracy`.
multishift_rational *multishift_rational_inverse_sqrt_within(double low,
                                                             double high,
                                                             double accuracy,
                                                             multishift_error *error);

// Gives the coefficients, for a force term that needs each solution.
multishift_status multishift_rational_get(const multishift_rational *rational,
                                          multishift_rational_terms *terms,
                                          multishift_error *error);

// output = r(A) input. CG and MINRES do not store each term. The arrays must not overlap.
//
// It iterates without a preconditioner, and in double precision but for the last iterations that
// "auto" or "mixed" can make in single.
multishift_status multishift_rational_apply(multishift_solver *solver,
                                            multishift_operator *op,
                                            const multishift_rational *rational,
                                            const void *input,
                                            void *output,
                                            size_t length,
                                            const multishift_solve_options *options,
                                            multishift_rational_report *report,
                                            multishift_error *error);

void multishift_rational_free(multishift_rational *rational);

// Finds the lowest and the highest eigenvalue of a Hermitian operator, by Lanczos.
//
// Of the options it heeds `eigenvalue_tolerance`, `max_iterations`, `memory_limit` and `watch`.
multishift_status multishift_spectrum(multishift_solver *solver,
                                      multishift_operator *op,
                                      const multishift_solve_options *options,
                                      multishift_spectrum_report *report,
                                      multishift_error *error);

// The best relative approximation r to `Π (x + offsets[i])^powers[i]` between `low` and `high`,
// with 1 to 64 terms. There are `count` factors, and NULL for `offsets` means zeros.
//
// Unless `inverse` is NULL, a success also puts there a new handle for 1/r.
multishift_rational *multishift_rational_powers(const double *powers,
                                                const double *offsets,
                                                size_t count,
                                                double low,
                                                double high,
                                                size_t degree,
                                                multishift_rational **inverse,
                                                multishift_error *error);

// The same with the fewest terms for which the relative error of r is at most `accuracy`.
multishift_rational *multishift_rational_powers_within(const double *powers,
                                                       const double *offsets,
                                                       size_t count,
                                                       double low,
                                                       double high,
                                                       double accuracy,
                                                       multishift_rational **inverse,
                                                       multishift_error *error);

// A copy of the function that is declared a valid approximation between `low` and `high`.
multishift_rational *multishift_rational_with_interval(const multishift_rational *rational,
                                                       double low,
                                                       double high,
                                                       multishift_error *error);

// As `multishift_engine_new`, on each of several ranks. Those on a node share out its cores.
//
// Every lattice of this engine is split. Extents are still those of the whole, and arrays hold a
// rank's part. All ranks must make the same calls in the same order, and get the same status. Only
// a NULL, a wrong `size` or an unknown name or constant is refused on its own rank alone.
multishift_engine *multishift_engine_new_on_ranks(const multishift_ranks *ranks,
                                                  const multishift_engine_options *options,
                                                  multishift_error *error);

// Tells which sites of a lattice with these extents are on this rank.
//
multishift_status multishift_engine_part(const multishift_engine *engine,
                                         const size_t dims[4],
                                         multishift_part *part,
                                         multishift_error *error);

// Replaces each number by its sum over the ranks that share a gauge field: for a decision that they
// must take together.
multishift_status multishift_gauge_sum_over_ranks(const multishift_gauge *gauge,
                                                  double *numbers,
                                                  size_t count,
                                                  multishift_error *error);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* MULTISHIFT_H */
