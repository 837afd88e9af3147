// The binary interface between a solver and a library of imported functions, which David M. Gay
// defines for the AMPL Solver Library in `funcadd.h`. Only the order and types of members matter.
#pragma once

#include <cstdarg>
#include <cstddef>
#include <cstdio>

namespace nl::abi {

struct Services;

// What a function is called with: `arglist`.
struct Arguments {
    int count, real_count;
    int *places;  // i for reals[i], and −(i + 1) for strings[i]
    double *reals;
    const char **strings;
    double *gradient;  // null unless it is wanted
    double *hessian;   // likewise; the upper triangle, column by column
    char *is_constant;
    void *function_data;
    Services *services;
    void *unused_by_solvers[2];
    char *error;
    void *temporaries;
    void *unused_pointer;
    int unused_counts[4];
};

using Function = double (*)(Arguments *);
using Cleanup = void (*)(void *);
using Comparison = int (*)(const void *, const void *, void *);
using SeedSetter = void (*)(void *, unsigned long);

// What a library may ask of the solver: `AmplExports`.
struct Services {
    FILE *standard_error;
    void (*add_function)(const char *name, Function, int kind, int arguments, void *data,
                         Services *);
    long interface_date;
    int (*print_to_file)(FILE *, const char *, ...);
    int (*print)(const char *, ...);
    int (*print_to_string)(char *, const char *, ...);
    int (*print_list_to_file)(FILE *, const char *, va_list);
    int (*print_list_to_string)(char *, const char *, va_list);
    double (*read_real)(const char *, char **);
    void *(*encrypt)(char *, size_t);
    void *owner;
    void (*at_exit)(Services *, Cleanup, void *);
    void (*at_reset)(Services *, Cleanup, void *);
    void *(*allocate_temporary)(void *temporaries, size_t);
    void (*add_table_handler)(void *, void *, char *, int, void *);
    void *unused_pointer;
    void (*sort)(void *, size_t count, size_t size, Comparison, void *);
    FILE *standard_input, *standard_output;
    void (*clear_error)(FILE *);
    int (*close)(FILE *);
    FILE *(*open_descriptor)(int, const char *);
    int (*at_end)(FILE *);
    int (*has_error)(FILE *);
    int (*flush)(FILE *);
    int (*get_character)(FILE *);
    char *(*get_line)(char *, int, FILE *);
    int (*descriptor)(FILE *);
    FILE *(*open)(const char *, const char *);
    int (*put_character)(int, FILE *);
    int (*put_string)(const char *, FILE *);
    size_t (*read)(void *, size_t, size_t, FILE *);
    FILE *(*reopen)(const char *, const char *, FILE *);
    int (*scan_file)(FILE *, const char *, ...);
    int (*seek)(FILE *, long, int);
    long (*tell)(FILE *);
    size_t (*write)(const void *, size_t, size_t, FILE *);
    int (*close_pipe)(FILE *);
    void (*print_error)(const char *);
    FILE *(*open_pipe)(const char *, const char *);
    int (*put_line)(const char *);
    void (*rewind_file)(FILE *);
    int (*scan)(const char *, ...);
    void (*set_buffer)(FILE *, char *);
    int (*set_buffering)(FILE *, char *, int, size_t);
    int (*scan_string)(const char *, const char *, ...);
    char *(*temporary_name_in)(const char *, const char *);
    FILE *(*temporary_file)();
    char *(*temporary_name)(char *);
    int (*unget_character)(int, FILE *);
    void *auxiliary;
    char *(*environment)(const char *);
    void (*on_break)(int, void *);
    void *break_data;
    int (*print_at_most)(char *, size_t, const char *, ...);
    int (*print_list_at_most)(char *, size_t, const char *, va_list);
    void (*add_random)(const char *, Function, Function, int, int, void *, Services *);
    void (*add_seed_setter)(Services *, SeedSetter, void *);
};

using Registration = void (*)(Services *);  // a library's `funcadd_ASL`

}  // namespace nl::abi
