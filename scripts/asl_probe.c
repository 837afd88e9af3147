/* What the AMPL Solver Library makes of a .nl file, as one line of JSON.
 *
 *   asl_probe STUB read     nothing: it only reads the file and sets up the Hessian
 *   asl_probe STUB values   f, the rows, the gradient, and the dense Jacobian and Hessian
 *   asl_probe STUB pairs    the rows' bounds, and the variable that each complements, or -1
 *   asl_probe STUB time     the least CPU seconds that one evaluation of all five takes
 *
 * The point is the start within the bounds, and the Hessian is that of f + sum of cos(i + 1) c[i].
 * With Debian's libamplsolver-dev:
 *
 *   cc -O2 -I/usr/include/ampl-netlib-solvers asl_probe.c -o asl_probe -lamplsolver -lm -ldl
 */
#include <math.h>
#include <time.h>

#include "asl.h"

static ASL *asl;
static real f, *rows, *gradient, *jacobian, *hessian, *objective_weights, *row_weights;

static real *zeros(size_t count) { return calloc(count + 1, sizeof(real)); }

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* The library ends the program if a function is undefined. */
static void evaluate(real *x) {
    if (n_con) conval(x, rows, NULL);
    if (n_obj) f = objval(0, x, NULL);
    if (n_obj) objgrd(0, x, gradient, NULL);
    if (n_con) jacval(x, jacobian, NULL);
    sphes(hessian, -1, n_obj ? objective_weights : NULL, n_con ? row_weights : NULL);
}

static void print_list(const char *name, const real *values, size_t count) {
    printf(", \"%s\": [", name);
    for (size_t i = 0; i < count; i++) printf("%s%.17g", i ? ", " : "", values[i]);
    printf("]");
}

static void print_values(real *x) {
    size_t n = n_var;
    real *whole_jacobian = zeros(n_con * n), *whole_hessian = zeros(n * n);
    evaluate(x);
    for (int i = 0; i < n_con; i++)
        for (cgrad *entry = Cgrad[i]; entry; entry = entry->next)
            whole_jacobian[i * n + entry->varno] = jacobian[entry->goff];
    for (size_t j = 0; j < n; j++) {
        for (fint k = sputinfo->hcolstarts[j]; k < sputinfo->hcolstarts[j + 1]; k++) {
            size_t i = sputinfo->hrownos[k];
            whole_hessian[i * n + j] = whole_hessian[j * n + i] = hessian[k];
        }
    }
    printf("{\"objective\": %.17g", f);
    print_list("constraints", rows, n_con);
    print_list("gradient", gradient, n);
    print_list("jacobian", whole_jacobian, n_con * n);
    print_list("hessian", whole_hessian, n * n);
    printf("}\n");
}

/* Two points take turns, since the library remembers the last. */
static void print_time(real *x, real *nearby) {
    double least = INFINITY, started = seconds();
    for (int round = 0; round < 3 || seconds() < started + 0.05; round++) {
        double before = seconds();
        evaluate(x);
        evaluate(nearby);
        least = fmin(least, (seconds() - before) / 2);
    }
    printf("{\"seconds\": %.6g}\n", least);
}

static void print_pairs(void) {
    printf("[");
    for (int i = 0; i < n_con; i++)
        printf("%s[%.17g, %.17g, %d]", i ? ", " : "", fmax(LUrhs[2 * i], -1e300),
               fmin(LUrhs[2 * i + 1], 1e300), cvar[i] - 1);
    puts("]");
}

static real clip(real value, int j) { return fmin(fmax(value, LUv[2 * j]), LUv[2 * j + 1]); }

int main(int argc, char **argv) {
    if (argc != 3) return fprintf(stderr, "usage: asl_probe STUB read|values|pairs|time\n"), 2;
    asl = ASL_alloc(ASL_read_pfgh);
    FILE *file = jac0dim(argv[1], (fint)strlen(argv[1]));
    X0 = zeros(n_var);
    cvar = calloc(n_con + 1, sizeof(int));
    pfgh_read(file, ASL_findgroups);
    fint hessian_entries = sphsetup(-1, n_obj > 0, n_con > 0, 1);
    if (!strcmp(argv[2], "read")) return 0;
    if (!strcmp(argv[2], "pairs")) return print_pairs(), 0;
    hessian = zeros(hessian_entries);
    rows = zeros(n_con), gradient = zeros(n_var), jacobian = zeros(nzc);
    objective_weights = zeros(n_obj), row_weights = zeros(n_con);
    objective_weights[0] = 1;
    for (int i = 0; i < n_con; i++) row_weights[i] = cos(i + 1);
    real *x = zeros(n_var), *nearby = zeros(n_var);
    for (int j = 0; j < n_var; j++) {
        x[j] = clip(X0[j], j);
        nearby[j] = clip(x[j] + 1e-6 * sin(j + 1), j);
    }
    if (strcmp(argv[2], "time")) print_values(x);
    else print_time(x, nearby);
    return 0;
}
