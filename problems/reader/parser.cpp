#include "parser.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "expressions.h"
#include "words.h"

namespace nl {
namespace {

constexpr int REAL_SUFFIX = 4;  // a flag in a suffix's kind, whose two low bits say what it is on

class Parser {
public:
    Parser(Scanner &scanner, const Counts &counts, std::vector<std::string> refusals,
           const FunctionFinder &find_function)
        : scanner_(scanner),
          counts_(counts),
          find_function_(find_function),
          refusals_(std::move(refusals)),
          expressions_(scanner, model_) {
        model_.variables = counts.variables;
    }

    Model read() {
        try {
            for (int key; (key = scanner_.key()) != Scanner::END;) read_segment(char(key));
        } catch (const Unsupported &feature) {
            refuse(feature.what());
        }
        if (!refusals_.empty()) {
            std::string causes;
            for (const auto &cause : refusals_) causes += (causes.empty() ? "" : "; ") + cause;
            throw Unsupported("not supported: " + causes);
        }
        check_complete();
        return std::move(model_);
    }

private:
    void read_segment(char key) {
        Data &data = model_.data;
        switch (key) {
            case 'C': return read_row();
            case 'O': return read_objective();
            case 'V': return read_defined_variable();
            case 'J':
            case 'G': return read_linear_part(key);
            case 'x': return read_guess(key, data.x0, counts_.variables, "variable");
            case 'd': return read_guess(key, data.multipliers0, counts_.rows, "row");
            case 'b': return read_bounds(key, data.variable_bounds, counts_.variables);
            case 'r': return read_bounds(key, data.row_bounds, counts_.rows);
            case 'S': return read_suffix();
            case 'k': return read_column_counts();
            case 'F': return read_function();
            case 'L': throw Unsupported("logical constraints");
            default: throw scanner_.unexpected(uint8_t(key), "the start of a segment");
        }
    }

    void refuse(const std::string &cause) {
        if (std::find(refusals_.begin(), refusals_.end(), cause) == refusals_.end())
            refusals_.push_back(cause);
    }

    ProblemError repeated(char key, const std::string &index = "") const {
        return scanner_.error(std::string("segment ") + key + index + " appears twice");
    }

    void once(char key) {
        if (seen_.find(key) != seen_.npos) throw repeated(key);
        seen_ += key;
    }

    // Lists grow with the indices that the file uses, and not with what its header says.
    template <typename Item>
    static Item &grown(std::vector<Item> &list, size_t index, Item blank = {}) {
        if (index >= list.size()) list.resize(index + 1, blank);
        return list[index];
    }

    Function &function(char key, int64_t index) {
        Function &found =
            key == 'C' || key == 'J'
                ? grown(model_.rows, scanner_.index(index, counts_.rows, "row"))
                : grown(model_.objectives, scanner_.index(index, counts_.objectives, "objective"));
        if ((key == 'C' || key == 'O' ? found.expression : found.first_coefficient) != MISSING)
            throw repeated(key, scanner_.shown(index));
        return found;
    }

    // A list of distinct indices, each with a finite value.
    const std::vector<Coefficient> &read_entries(int64_t count, int64_t limit, const char *kind) {
        scanner_.index(count, limit + 1, "the count");
        entries_.clear();
        ++lists_;
        while (count--) {
            scanner_.record(2);
            const int64_t given = scanner_.whole();
            const double value = scanner_.real();
            const int32_t index = scanner_.index(given, limit, kind);
            const auto label = [&] { return kind + (" " + scanner_.shown(index)); };
            if (std::exchange(grown(last_list_, index), lists_) == lists_)
                throw scanner_.error(label() + " is listed twice");
            if (std::isinf(value))
                throw scanner_.error("the value for " + label() + " is infinite");
            entries_.push_back({index, value});
        }
        return entries_;
    }

    void read_row() {
        scanner_.fields(1);
        Function &row = function('C', scanner_.whole());
        row.expression = expressions_.read();
    }

    void read_objective() {
        scanner_.fields(2);
        const int64_t index = scanner_.whole(), sense = scanner_.whole();
        Function &objective = function('O', index);
        if (sense != 0 && sense != 1)
            throw scanner_.error("an objective's sense is 0 or 1, not " + scanner_.shown(sense));
        model_.data.maximize.resize(model_.objectives.size());
        model_.data.maximize[index] = sense;
        objective.expression = expressions_.read();
    }

    void read_defined_variable() {
        scanner_.fields(3);
        const int64_t index = scanner_.whole(), count = scanner_.whole();
        scanner_.whole();
        const int64_t n = counts_.variables, limit = n + counts_.defined_variables;
        if (index < n || index >= limit)
            throw scanner_.error("the header has no defined variable " + scanner_.shown(index));
        if (model_.has_variable(index)) throw repeated('V', scanner_.shown(index));
        const auto &linear_part = read_entries(count, limit, "variable");
        for (const Coefficient &entry : linear_part)
            if (!model_.has_variable(entry.index))
                throw scanner_.error("variable " + scanner_.shown(entry.index) +
                                     " is not defined yet");
        const int32_t expression = expressions_.read_after(linear_part);
        grown(model_.defined, index - n, MISSING) = expression;
    }

    void read_linear_part(char key) {
        scanner_.fields(2);
        const int64_t index = scanner_.whole(), count = scanner_.whole();
        Function &owner = function(key, index);
        const auto &entries = read_entries(count, counts_.variables, "variable");
        owner.first_coefficient = int32_t(model_.coefficients.size());
        owner.coefficient_count = int32_t(count);
        model_.coefficients.insert(model_.coefficients.end(), entries.begin(), entries.end());
    }

    void read_guess(char key, std::vector<double> &guess, int32_t size, const char *kind) {
        once(key);
        scanner_.fields(1);
        for (const auto &[index, value] : read_entries(scanner_.whole(), size, kind))
            grown(guess, index) = value;
    }

    void read_bounds(char key, Bounds &bounds, int32_t size) {
        once(key);
        scanner_.fields(0);
        while (size--) {
            const auto [lower, upper] = read_bound(key);
            bounds.lower.push_back(lower);
            bounds.upper.push_back(upper);
        }
    }

    std::pair<double, double> read_bound(char segment) {
        const int kind = scanner_.key();
        if (kind < '0' || kind > (segment == 'r' ? '5' : '4'))
            throw scanner_.unexpected(kind, "a kind of bound, from 0 to 4");
        scanner_.fields(kind == '3' ? 0 : kind == '0' || kind == '5' ? 2 : 1);
        if (kind == '5') return read_pair();
        if (kind == '3') return {-INFINITY, INFINITY};
        const double first = scanner_.real();
        if (kind == '1') return {-INFINITY, first};
        if (kind == '2') return {first, INFINITY};
        return {first, kind == '0' ? scanner_.real() : first};
    }

    // As in the ASL, the row may be positive only if its variable is said to have a lower bound,
    // and negative only if it is said to have an upper one.
    std::pair<double, double> read_pair() {
        const int32_t finite = scanner_.index(scanner_.whole(), 4, "kind of complementarity");
        const int64_t variable = scanner_.whole();  // counted from 1
        if (variable < 1 || variable > counts_.variables)
            throw scanner_.error("a row complements variable " + scanner_.shown(variable) +
                                 ", which must be from 1 to " + scanner_.shown(counts_.variables));
        Data &data = model_.data;
        grown(data.complements, data.row_bounds.lower.size(), MISSING) = int32_t(variable - 1);
        return {finite & 2 ? -INFINITY : 0.0, finite & 1 ? INFINITY : 0.0};
    }

    void read_suffix() {
        scanner_.fields_and_name(2);
        const int64_t kind = scanner_.whole();
        int64_t count = scanner_.whole();
        const std::string name = scanner_.name();
        const int64_t sizes[] = {counts_.variables, counts_.rows + counts_.logical_constraints,
                                 counts_.objectives, 1};
        const int64_t size =
            sizes[scanner_.index(kind, 2 * REAL_SUFFIX, "suffix kind") % REAL_SUFFIX];
        scanner_.index(count, size + 1, "the count");
        Suffix suffix{name, int32_t(kind % REAL_SUFFIX), {}, {}};
        while (count--) {
            scanner_.record(2);
            const int64_t index = scanner_.whole();
            const double value = kind & REAL_SUFFIX ? scanner_.real() : double(scanner_.whole());
            suffix.indices.push_back(scanner_.index(index, size, "suffix entry"));
            suffix.values.push_back(value);
            if (value != 0 && (name == "sos" || name == "sosno")) refuse("SOS constraints");
        }
        model_.data.suffixes.push_back(std::move(suffix));
    }

    void read_column_counts() {
        once('k');
        scanner_.fields(1);
        int64_t count = scanner_.whole();
        if (counts_.variables && count != counts_.variables - 1)
            throw scanner_.error(scanner_.shown(count) +
                                 " column counts do not fit the number of variables");
        for (; count > 0; --count) {  // the J segments say the same, and some writers miscount
            scanner_.record(1);
            scanner_.whole();
        }
    }

    void read_function() {
        scanner_.fields_and_name(3);
        const int64_t index = scanner_.whole();
        scanner_.whole();  // the library has the last word on the arguments' kinds
        scanner_.whole();  // and on their number
        if (!expressions_.declare(index, find_function_(scanner_.name())))
            throw repeated('F', scanner_.shown(index));
    }

    ProblemError absent(char key, const std::string &index = "") const {
        const std::string segment = key + index;
        return scanner_.error("the file ends without segment " + segment + "; is it truncated?");
    }

    void check_expressions(char key, const std::vector<Function> &functions, size_t count) const {
        for (size_t i = 0; i < count; ++i)
            if (i == functions.size() || functions[i].expression == MISSING)
                throw absent(key, std::to_string(i));
    }

    void check_entries(char key, const std::vector<Function> &functions, int64_t promised) const {
        int64_t found = 0;
        for (const Function &function : functions) found += function.coefficient_count;
        if (found != promised)
            throw scanner_.error("the file ends with " + scanner_.shown(found) +
                                 " entries in its " + key +
                                 " segments, where the header promises " +
                                 scanner_.shown(promised) + "; is it truncated?");
    }

    void check_complete() {
        check_expressions('C', model_.rows, counts_.rows);
        check_expressions('O', model_.objectives, counts_.objectives);
        if (counts_.rows && seen_.find('r') == seen_.npos) throw absent('r');
        if (counts_.variables && seen_.find('b') == seen_.npos) throw absent('b');
        check_entries('J', model_.rows, counts_.jacobian_entries);
        check_entries('G', model_.objectives, counts_.gradient_entries);
    }

    Scanner &scanner_;
    const Counts counts_;
    const FunctionFinder &find_function_;
    std::vector<std::string> refusals_;
    Model model_;
    ExpressionReader expressions_;
    std::string seen_;  // the keys of the segments that have no index
    std::vector<Coefficient> entries_;
    std::vector<int32_t> last_list_;  // for each index, the last list of entries that had it
    int32_t lists_ = 0;
};

}  // namespace

Model parse(std::string_view file, const Body &body, const Counts &counts,
            std::vector<std::string> refusals, const FunctionFinder &find_function) {
    Scanner scanner(file, body);
    Model model = Parser(scanner, counts, std::move(refusals), find_function).read();
    model.data.x0.resize(counts.variables);
    if (!model.data.multipliers0.empty()) model.data.multipliers0.resize(counts.rows);
    if (!model.data.complements.empty()) model.data.complements.resize(counts.rows, MISSING);
    return model;
}

}  // namespace nl
