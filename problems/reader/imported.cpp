#include "imported.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <memory>

namespace nl {
namespace {

constexpr long INTERFACE_DATE = 20160307;  // libraries test it before they use the later services
constexpr int REAL_ARGUMENTS = 0, ANY_ARGUMENTS = 1;  // the other kinds are for AMPL alone

using Temporaries = std::vector<std::unique_ptr<char[]>>;

void *allocate_temporary(void *temporaries, size_t bytes) {
    return static_cast<Temporaries *>(temporaries)->emplace_back(new char[bytes]).get();
}

void sort(void *items, size_t count, size_t size, abi::Comparison compare, void *data) {
    char *first = static_cast<char *>(items);
    const std::vector<char> copy(first, first + count * size);
    std::vector<const char *> order;
    for (size_t i = 0; i < count; ++i) order.push_back(copy.data() + i * size);
    std::stable_sort(order.begin(), order.end(),
                     [&](const char *a, const char *b) { return compare(a, b, data) < 0; });
    for (size_t i = 0; i < count; ++i) std::memcpy(first + i * size, order[i], size);
}

void offer_c_library(abi::Services &s) {
    s.standard_input = stdin, s.standard_output = stdout, s.standard_error = stderr;
    s.print = printf, s.print_to_file = fprintf, s.print_list_to_file = vfprintf;
    s.print_to_string = sprintf, s.print_list_to_string = vsprintf;
    s.print_at_most = snprintf, s.print_list_at_most = vsnprintf, s.print_error = perror;
    s.scan = scanf, s.scan_file = fscanf, s.scan_string = sscanf, s.read_real = strtod;
    s.open = fopen, s.reopen = freopen, s.close = fclose, s.temporary_file = tmpfile;
    s.clear_error = clearerr, s.at_end = feof, s.has_error = ferror, s.flush = fflush;
    s.get_character = fgetc, s.get_line = fgets, s.unget_character = ungetc, s.read = fread;
    s.put_character = fputc, s.put_string = fputs, s.put_line = puts, s.write = fwrite;
    s.seek = fseek, s.tell = ftell, s.rewind_file = rewind;
    s.set_buffer = setbuf, s.set_buffering = setvbuf, s.environment = getenv;
#ifdef _WIN32
    s.open_descriptor = _fdopen, s.descriptor = _fileno, s.open_pipe = _popen,
    s.close_pipe = _pclose;
#else
    s.open_descriptor = fdopen, s.descriptor = fileno, s.open_pipe = popen, s.close_pipe = pclose;
#endif
}

// These fail or do nothing, but can be called.
void decline_the_rest(abi::Services &s) {
    s.encrypt = [](char *, size_t) -> void * { return nullptr; };
    s.temporary_name = [](char *) -> char * { return nullptr; };
    s.temporary_name_in = [](const char *, const char *) -> char * { return nullptr; };
    s.add_table_handler = [](void *, void *, char *, int, void *) {};
    s.add_random = [](const char *, abi::Function, abi::Function, int, int, void *,
                      abi::Services *) {};
}

}  // namespace

Library::Library(abi::Registration registration) : services_() {
    offer_c_library(services_);
    decline_the_rest(services_);
    services_.owner = this;
    services_.interface_date = INTERFACE_DATE;
    services_.allocate_temporary = allocate_temporary;
    services_.sort = sort;
    services_.add_seed_setter = [](abi::Services *, abi::SeedSetter set, void *data) {
        set(data, 1);
    };
    services_.at_exit = [](abi::Services *services, abi::Cleanup cleanup, void *data) {
        static_cast<Library *>(services->owner)->cleanups_.emplace_back(cleanup, data);
    };
    services_.at_reset = services_.at_exit;
    services_.add_function = [](const char *name, abi::Function function, int kind, int arguments,
                                void *data, abi::Services *services) {
        if (kind != REAL_ARGUMENTS && kind != ANY_ARGUMENTS) return;
        const ImportedFunction added{name,      function, kind == ANY_ARGUMENTS,
                                     arguments, data,     services};
        static_cast<Library *>(services->owner)->functions_.emplace(name, added);
    };
    registration(&services_);
}

const ImportedFunction *Library::find(const std::string &name) const {
    const auto found = functions_.find(name);
    return found == functions_.end() ? nullptr : &found->second;
}

void Library::clean_up() {
    for (; !cleanups_.empty(); cleanups_.pop_back())
        cleanups_.back().first(cleanups_.back().second);
}

void Call::evaluate(int order, double *reals, double *results, std::string &error) const {
    const size_t count = is_constant.size();
    const size_t starts[] = {0, 1, 1 + count, 1 + count + count * (count + 1) / 2};
    std::vector<double> found(starts[order + 1]);
    std::vector<const char *> texts;
    for (const std::string &text : strings) texts.push_back(text.c_str());
    Temporaries temporaries;
    abi::Arguments arguments{};
    arguments.count = int(places.size());
    arguments.real_count = int(count);
    arguments.places = const_cast<int *>(places.data());
    arguments.reals = reals;
    arguments.strings = texts.data();
    arguments.gradient = order >= 1 ? found.data() + starts[1] : nullptr;
    arguments.hessian = order >= 2 ? found.data() + starts[2] : nullptr;
    arguments.is_constant = const_cast<char *>(is_constant.data());
    arguments.function_data = function->data;
    arguments.services = function->services;
    arguments.temporaries = &temporaries;
    found[0] = function->evaluate(&arguments);
    if (const char *message = arguments.error) {
        // One quote first says that only derivatives failed, and a double one only the second.
        const int first_failed = *message == '"' ? 2 : *message == '\'' ? 1 : 0;
        if (first_failed <= order) {
            error = function->name + ": " + (message + (first_failed > 0));
            std::fill(found.begin(), found.end(), NAN);
        }
    }
    std::copy(found.begin() + starts[order], found.end(), results + starts[order]);
}

}  // namespace nl
