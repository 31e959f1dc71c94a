// Tests include/multishift_milc.h against a plain operator in MILC's order, as C and as C++.

#include <math.h>

#include "multishift_milc.h"

enum { VOLUME = 4 * 2 * 4 * 6, REALS = 6 * VOLUME, SHIFTS = 3 };
enum { ODD = 1, EVEN = 2, EVENANDODD = 3 };
static const int dims[4] = {4, 2, 4, 6};
static const double offsets[SHIFTS] = {0.7, 0.04, 3.0};

static size_t real_size;
static multishift_milc *milc;
static multishift_error error;
static multishift_milc_control controls[SHIFTS];
static void *fat, *lng, *src, *psim[SHIFTS];

#define CHECK(condition) \
    if (!(condition)) \
    printf("line %d, %zu-byte reals: %s (%s)\n", __LINE__, real_size, #condition, error.message), \
        exit(1)

static double get(const void *array, int i) {
    return real_size == 4 ? ((const float *)array)[i] : ((const double *)array)[i];
}

static void set(void *array, int i, double value) {
    if (real_size == 4) ((float *)array)[i] = (float)value;
    else ((double *)array)[i] = value;
}

static void fill(void *array, int count, double scale) {
    static unsigned long long state = 1;
    for (int i = 0; i < count; i++) {
        state = state * 6364136223846793005ULL + 1442695040888963407ULL;
        set(array, i, scale * ((double)(state >> 40) / (1 << 23) - 1));
    }
}

// MILC's index of the site that lies `steps` along `mu` from the one with this lexicographic number.
static int site_index(int number, int mu, int steps) {
    int index = 0, sum = 0;
    for (int nu = 0, stride = 1; nu < 4; stride *= dims[nu++]) {
        const int x = (number / stride + (nu == mu ? steps + 2 * dims[nu] : 0)) % dims[nu];
        index += x * stride;
        sum += x;
    }
    return (index + sum % 2 * VOLUME) / 2;
}

// y += U x for a forward hop, and y -= U† x for a backward one.
static void hop(double *y, const void *links, int link, const double *x, int sign) {
    for (int a = 0; a < 3; a++) {
        for (int b = 0; b < 3; b++) {
            const int entry = 18 * link + 2 * (sign > 0 ? 3 * a + b : 3 * b + a);
            const double re = sign * get(links, entry), im = get(links, entry + 1);
            y[2 * a] += re * x[2 * b] - im * x[2 * b + 1];
            y[2 * a + 1] += re * x[2 * b + 1] + im * x[2 * b];
        }
    }
}

// The links are taken to hold all phases and signs.
static void dslash(const double *x, double *y) {
    memset(y, 0, REALS * sizeof *y);
    for (int number = 0; number < VOLUME; number++) {
        const int here = site_index(number, 0, 0);
        for (int mu = 0; mu < 4; mu++) {
            for (int steps = 1; steps <= 3; steps += 2) {
                const void *links = steps == 1 ? fat : lng;
                const int up = site_index(number, mu, steps), down = site_index(number, mu, -steps);
                hop(y + 6 * here, links, 4 * here + mu, x + 6 * up, 1);
                hop(y + 6 * here, links, 4 * down + mu, x + 6 * down, -1);
            }
        }
    }
}

// ‖b - (offset - D̸²) x‖ / ‖b‖ on one parity, or the larger of both.
static double residual(int j, int parity) {
    if (parity == EVENANDODD) return fmax(residual(j, EVEN), residual(j, ODD));
    static double x[REALS], once[REALS], twice[REALS];
    const int start = parity == ODD ? REALS / 2 : 0;
    memset(x, 0, sizeof x);
    for (int i = start; i < start + REALS / 2; i++) x[i] = get(psim[j], i);
    dslash(x, once);
    dslash(once, twice);
    double rr = 0, bb = 0;
    for (int i = start; i < start + REALS / 2; i++) {
        rr += pow(get(src, i) - offsets[j] * x[i] + twice[i], 2);
        bb += pow(get(src, i), 2);
    }
    return sqrt(rr / bb);
}

// Sets the controls, and fills the solutions with NaN.
static void prepare(int parity, int prec, double resid) {
    for (int j = 0; j < SHIFTS; j++) {
        MULTISHIFT_CLEAR(controls[j]);
        controls[j].parity = parity;
        controls[j].prec = prec;
        controls[j].resid = resid;
        controls[j].max = 500;
        controls[j].nrestart = 5;
        for (int i = 0; i < REALS; i++) set(psim[j], i, NAN);
    }
}

static multishift_status multicg(void) {
    return multishift_milc_multicg(milc, src, psim, offsets, SHIFTS, controls, fat, lng, &error);
}

static multishift_status congrad(int j) {
    const double mass = sqrt(offsets[j]) / 2;
    return multishift_milc_congrad(milc, src, psim[j], &controls[j], mass, fat, lng, &error);
}

// Each solution is within the bound and honestly reported, and its other parity is untouched.
static void check_solutions(double bound) {
    const int parity = controls[0].parity;
    for (int j = 0; j < SHIFTS; j++) {
        const double found = residual(j, parity);
        CHECK(found <= bound);
        CHECK(fabs(sqrt(controls[j].final_rsq) - found) <= 1e-3 * found + 2e-15);
        CHECK(!controls[j].resid || controls[j].converged == (found <= controls[j].resid));
        for (int i = 0; i < REALS; i++) {
            CHECK(!isnan(get(psim[j], i)) == !!(parity & (i < REALS / 2 ? EVEN : ODD)));
        }
    }
}

static void test_solves(double target) {
    for (int parity = ODD; parity <= EVENANDODD; parity++) {
        prepare(parity, parity == ODD ? 1 : 2, target);
        controls[2].resid = target / 10;
        CHECK(multicg() == MULTISHIFT_OK && controls[0].final_iters > 10);
        check_solutions(target);
    }

    // As in MILC, the easy shifts go on until the hardest has arrived.
    for (int prec = 1; prec <= 2; prec++) {
        prepare(EVEN, prec, 1e-3);
        CHECK(multicg() == MULTISHIFT_OK && residual(1, EVEN) > 1e-4 && residual(2, EVEN) < 1e-6);
        check_solutions(1e-3);
    }

    // A twist turns the links of one slice in place. Here only signs of the last ones change.
    for (int set_of_links = 0; set_of_links < 2; set_of_links++) {
        void *links = set_of_links ? lng : fat;
        for (int i = 12 * REALS - 18; i < 12 * REALS; i++) set(links, i, -get(links, i));
        prepare(EVEN, 0, target);
        CHECK(multicg() == MULTISHIFT_OK);
        check_solutions(target);
    }

    prepare(EVEN, 2, target);
    controls[0].max = 2;
    CHECK(multicg() == MULTISHIFT_NOT_CONVERGED && error.message[0]);
    CHECK(controls[1].final_iters <= 10 && !controls[1].converged);
    check_solutions(10);
}

static void test_guesses(double target) {
    prepare(ODD, 2, 1e-3);
    CHECK(multicg() == MULTISHIFT_OK);
    controls[1].resid = target;
    CHECK(congrad(1) == MULTISHIFT_OK && residual(1, ODD) <= target);
    const int warm = controls[1].final_iters;
    CHECK(congrad(1) == MULTISHIFT_OK && controls[1].final_iters == 0);
    for (int i = REALS / 2; i < REALS; i++) set(psim[1], i, 0);
    CHECK(congrad(1) == MULTISHIFT_OK && controls[1].final_iters > warm);
    check_solutions(1e-3);

    set(psim[1], REALS - 1, NAN);
    CHECK(congrad(1) == MULTISHIFT_INVALID_ARGUMENT && !controls[1].converged);
}

// The iterations of a single-mass solve from zero, or -1 if it does not converge.
static int iterations_to(double target, int limit) {
    prepare(EVEN, 1, target);
    controls[1].max = limit;
    controls[1].nrestart = 1;
    for (int i = 0; i < REALS / 2; i++) set(psim[1], i, 0);
    return congrad(1) == MULTISHIFT_OK ? controls[1].final_iters : -1;
}

// As in MILC, a solve ends with the first iterate that meets the target.
static void test_stopping(void) {
    for (double target = 1e-2; target > 5e-3; target *= 0.93) {
        const int needed = iterations_to(target, 500);
        CHECK(needed > 1 && iterations_to(target, needed - 1) == -1);
    }
}

static void test_limits_of_rounding(double reachable) {
    for (int prec = 1; prec <= 2; prec++) {
        prepare(EVEN, prec, 0);
        CHECK(multicg() == MULTISHIFT_OK && !error.message[0] && controls[1].converged);
        check_solutions(reachable);

        prepare(EVEN, prec, 1e-8);
        CHECK(multicg() == (real_size == 4 ? MULTISHIFT_NOT_CONVERGED : MULTISHIFT_OK));
        check_solutions(fmax(reachable, 1e-8));
    }
}

static void test_refusals(void) {
    prepare(0, 2, 1e-5);
    CHECK(multicg() == MULTISHIFT_INVALID_ARGUMENT && strstr(error.message, "parity"));
    prepare(EVEN, 3, 1e-5);
    CHECK(multicg() == MULTISHIFT_INVALID_ARGUMENT && strstr(error.message, "prec"));
    prepare(EVEN, 2, -1);
    CHECK(multicg() == MULTISHIFT_INVALID_ARGUMENT && strstr(error.message, "tolerance"));
    prepare(EVEN, 2, 1e-5);
    CHECK(multishift_milc_congrad(milc, src, psim[0], controls, 0.1, fat, NULL, NULL) ==
          MULTISHIFT_INVALID_ARGUMENT);
    const double entry = get(fat, 0);
    set(fat, 0, NAN);
    CHECK(multicg() == MULTISHIFT_INVALID_ARGUMENT && multicg() == MULTISHIFT_INVALID_ARGUMENT);
    CHECK(isnan(get(psim[0], 0)));
    set(fat, 0, entry);
    CHECK(!multishift_milc_multicg(milc, src, NULL, NULL, 0, NULL, fat, lng, &error));
}

static void test_zero_source(void) {
    for (int i = 0; i < REALS / 2; i++) set(src, i, 0);
    prepare(EVEN, 2, 1e-5);
    CHECK(multicg() == MULTISHIFT_OK);
    fill(psim[0], REALS / 2, 1);
    CHECK(congrad(0) == MULTISHIFT_OK);
    for (int j = 0; j < SHIFTS; j++) {
        CHECK(controls[j].converged && controls[j].final_rsq == 0 && !controls[j].final_iters);
        for (int i = 0; i < REALS / 2; i++) CHECK(get(psim[j], i) == 0);
    }
}

int main(void) {
    for (real_size = 4; real_size <= 8; real_size += 4) {
        multishift_milc_setup setup;
        MULTISHIFT_CLEAR(setup);
        for (int mu = 0; mu < 4; mu++) setup.dims[mu] = (size_t)dims[mu];
        setup.real_size = real_size;
        setup.sites_on_node = VOLUME;
        CHECK(!multishift_milc_new(&setup, &error) && strstr(error.message, "even_sites_on_node"));
        setup.even_sites_on_node = VOLUME / 2;
        CHECK((milc = multishift_milc_new(&setup, &error)));

        fill(fat = malloc(12 * REALS * real_size), 12 * REALS, 0.6);
        fill(lng = malloc(12 * REALS * real_size), 12 * REALS, 0.03);
        fill(src = malloc(REALS * real_size), REALS, 1);
        for (int j = 0; j < SHIFTS; j++) psim[j] = malloc(REALS * real_size);

        test_refusals();
        test_solves(real_size == 4 ? 1e-5 : 1e-11);
        test_guesses(real_size == 4 ? 1e-5 : 1e-11);
        test_stopping();
        test_limits_of_rounding(real_size == 4 ? 1e-6 : 1e-14);
        test_zero_source();

        multishift_milc_free(milc);
        free(fat), free(lng), free(src);
        for (int j = 0; j < SHIFTS; j++) free(psim[j]);
    }
    puts("MILC's entries agree with a plain operator, in float and in double");
    return 0;
}
