// Functions from the user's shared libraries.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "ampl_abi.h"

namespace nl {

struct ImportedFunction {
    std::string name;
    abi::Function evaluate;
    bool takes_strings;
    int arguments;  // exactly so many, or if negative at least −(arguments + 1)
    void *data;
    abi::Services *services;
};

// A library keeps pointers into this, so it must live as long as the process.
class Library {
public:
    explicit Library(abi::Registration registration);
    Library(const Library &) = delete;

    const ImportedFunction *find(const std::string &name) const;
    void clean_up();  // runs what the library asked to have run at the end

private:
    abi::Services services_;
    std::map<std::string, ImportedFunction> functions_;
    std::vector<std::pair<abi::Cleanup, void *>> cleanups_;
};

// One use of a function in a model.
struct Call {
    const ImportedFunction *function;
    std::vector<int> places;
    std::vector<std::string> strings;
    std::vector<char> is_constant;  // for each real argument

    // `results` has the value, the gradient and the packed Hessian, of which only the one of this
    // order is written. If the function reports an error, that one is NaN, and `error` says why.
    void evaluate(int order, double *reals, double *results, std::string &error) const;
};

}  // namespace nl
