/* Imported functions for tests. The structures are the first members of those in the AMPL Solver
 * Library's funcadd.h, so that no header is needed. */
#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct Services Services;

typedef struct {
    int count, real_count, *places;
    double *reals;
    const char **strings;
    double *gradient, *hessian;
    char *is_constant;
    void *data;
    Services *services;
    void *unused[2];
    char *error;
    void *temporaries;
} Arguments;

struct Services {
    FILE *standard_error;
    void (*add)(const char *, double (*)(Arguments *), int, int, void *, Services *);
    long date;
    void *unused_printers[2];
    int (*print_to_string)(char *, const char *, ...);
    void *unused[7];
    void *(*allocate)(void *, size_t);
};

/* u² cos(v) */
static double wave(Arguments *call) {
    double u = call->reals[0], v = call->reals[1];
    if (call->gradient) {
        call->gradient[0] = 2 * u * cos(v);
        call->gradient[1] = -u * u * sin(v);
    }
    if (call->hessian) {
        call->hessian[0] = 2 * cos(v);
        call->hessian[1] = -2 * u * sin(v);
        call->hessian[2] = -u * u * cos(v);
    }
    return u * u * cos(v);
}

/* The square of the sum of the arguments, each times its position. A string counts as its length. */
static double measure(Arguments *call) {
    double total = 0;
    for (int i = 0; i < call->count; i++) {
        int place = call->places[i];
        total += (i + 1) * (place < 0 ? strlen(call->strings[-place - 1]) : call->reals[place]);
    }
    for (int i = 0; i < call->count && call->gradient; i++) {
        int column = call->places[i];
        if (column < 0) continue;
        call->gradient[column] = 2 * total * (i + 1);
        for (int j = 0; j <= i && call->hessian; j++)
            if (call->places[j] >= 0)
                call->hessian[call->places[j] + column * (column + 1) / 2] = 2 * (i + 1) * (j + 1);
    }
    return total * total;
}

static int log_calls;

static double checked_log(Arguments *call) {
    double u = call->reals[0];
    log_calls++;
    if (u <= 0) {
        call->error = call->services->allocate(call->temporaries, 64);
        call->services->print_to_string(call->error, "%g is not positive", u);
        return 0;
    }
    if (call->gradient) call->gradient[0] = 1 / u;
    if (call->hessian) call->hessian[0] = -1 / (u * u);
    return log(u);
}

int count_log_calls(void) { return log_calls; }

static double stored(Arguments *call) { return *(double *)call->data; }

void funcadd_ASL(Services *services) {
    static double seven = 7;
    services->add("wave", wave, 0, 2, NULL, services);
    services->add("measure", measure, 1, -1, NULL, services);
    services->add("checked_log", checked_log, 0, 1, NULL, services);
    services->add("seven", stored, 0, 0, &seven, services);
}
