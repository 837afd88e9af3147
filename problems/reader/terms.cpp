#include "terms.h"

#include <algorithm>
#include <unordered_map>

#include "errors.h"

namespace nl {
namespace {

// In tokens, where a piece that is cut out counts as one.
constexpr int LONGEST_SUM = 40, LARGEST_PIECE = 96;
constexpr uint8_t CUT = 0;

bool is_sum(Code code) { return code == PLUS || code == MINUS || code == SUM; }

// For each token, the size of its expression, or CUT if it may not stay inside another term.
std::vector<uint8_t> measure_pieces(const std::vector<Token> &tokens) {
    std::vector<uint8_t> sizes(tokens.size());
    for (int32_t position = int32_t(tokens.size()); position--;) {
        const auto [code, _, end] = tokens[position];
        bool cut = code == IF || code == PIECEWISE || code == CALL;
        for (int32_t at = position + 1, size = sizes[position] = 1; at < end && !cut;
             at = tokens[at].end) {
            size += std::max<int>(sizes[at], 1);
            sizes[position] = uint8_t(size);
            if (!is_sum(code)) cut = size > LARGEST_PIECE;
            else cut = size > LONGEST_SUM || (sizes[at] == CUT && is_sum(tokens[at].code));
        }
        if (cut) sizes[position] = CUT;
    }
    return sizes;
}

class Splitter {
public:
    explicit Splitter(const Model &model)
        : model_(model),
          tokens_(model.tokens),
          sizes_(measure_pieces(model.tokens)),
          defined_nodes_(model.defined.size(), NO_NODE) {
        result_.variables = model.variables;
        result_.outputs = int32_t(model.rows.size()) + 1;
        result_.size = int64_t(tokens_.size());
        result_.of_node.resize(result_.variables + result_.outputs);
        result_.inputs.reserve(tokens_.size() / 2 + model.coefficients.size());
        result_.constants.reserve(model.constants.size() + model.coefficients.size());
    }

    Terms split(int objno) {
        Node node = model_.variables;
        if (objno) add_output(node, model_.objectives.at(objno - 1));
        for (const Function &row : model_.rows) add_output(++node, row);
        return std::move(result_);
    }

private:
    enum class Role { VALUE, TRUTH, OPPOSITE };
    struct Waiting {
        Node node, guard;
        int32_t source;  // the position of its expression; for OPPOSITE, the node that it negates
        Role role;
    };
    struct Summand {
        double coefficient;
        int32_t position;
        Node guard;
        int32_t end;  // of a list of summands that starts at `position`
    };

    void add_output(Node node, const Function &function) {
        const int32_t first = term_count();
        add_sum(function.expression, NO_NODE);
        for (int32_t i = 0; i < function.coefficient_count; ++i) {
            const auto [variable, value] = model_.coefficients[function.first_coefficient + i];
            add_multiple(value, variable, NO_NODE);
        }
        result_.of_node[node] = {first, term_count()};
        while (!waiting_.empty()) {
            const Waiting next = waiting_.back();
            waiting_.pop_back();
            add_node(next);
        }
    }

    void add_node(const Waiting &node) {
        const int32_t first = term_count();
        if (node.role != Role::VALUE) {
            begin_term(1, node.guard);
            shape_.push_back({NOT, 0});
            if (node.role == Role::OPPOSITE) {
                append_input(node.source);
            } else {
                shape_.push_back({NOT, 0});
                append_expression(node.source, false);
            }
            end_term();
        } else if (tokens_[node.source].code == CALL) {
            add_call(node.source, node.guard);
        } else {
            add_sum(node.source, node.guard);
        }
        result_.of_node[node.node] = {first, term_count()};
    }

    Node new_node(int32_t source, Node guard, Role role = Role::VALUE) {
        const Node node = Node(result_.of_node.size());
        result_.of_node.emplace_back();
        waiting_.push_back({node, guard, source, role});
        return node;
    }

    Node node_for(int32_t position, Node guard) {
        const auto [code, index, _] = tokens_[position];
        if (code != VARIABLE) return new_node(position, guard);
        if (index < model_.variables) return index;
        Node &node = defined_nodes_[index - model_.variables];
        if (node == NO_NODE) node = new_node(model_.defined[index - model_.variables], NO_NODE);
        return node;
    }

    // The terms of the expression at `root`, from left to right.
    void add_sum(int32_t root, Node guard) {
        add_summand(1, root, guard);
        while (!summands_.empty()) {
            Summand &list = summands_.back();
            const Summand first = list;
            list.position = tokens_[first.position].end;
            if (list.position == list.end) summands_.pop_back();
            add_summand(first.coefficient, first.position, first.guard);
        }
    }

    void add_summand(double coefficient, int32_t position, Node guard) {
        if (coefficient == 0) return;
        const auto [code, _, end] = tokens_[position];
        const int32_t first = position + 1, second = first < end ? tokens_[first].end : end;
        const auto later = [&](double factor, int32_t at, Node under) {
            summands_.push_back({factor, at, under, tokens_[at].end});
        };
        if (code == PLUS || code == SUM) {
            summands_.push_back({coefficient, first, guard, end});
        } else if (code == MINUS) {
            later(-coefficient, second, guard);
            later(coefficient, first, guard);
        } else if (code == NEGATE) {
            later(-coefficient, first, guard);
        } else if (code == TIMES && is_constant(first)) {
            later(coefficient * constant(first), second, guard);
        } else if (code == TIMES && is_constant(second)) {
            later(coefficient * constant(second), first, guard);
        } else if (code == DIVIDE && is_constant(second) && constant(second) != 0) {
            later(coefficient / constant(second), first, guard);
        } else if (code == IF) {
            const Node taken = new_node(first, guard, Role::TRUTH);
            later(coefficient, tokens_[second].end, new_node(taken, guard, Role::OPPOSITE));
            later(coefficient, second, taken);
        } else if (code == PIECEWISE) {
            add_piecewise(coefficient, position, guard);
        } else if (code == CONSTANT) {
            add_multiple(coefficient * constant(position), NO_NODE, guard);
        } else if (code == VARIABLE || code == CALL) {
            add_multiple(coefficient, node_for(position, guard), guard);
        } else {
            begin_term(coefficient, guard);
            append_expression(position, true);
            end_term();
        }
    }

    // Of an input, or of 1 if there is none.
    void add_multiple(double coefficient, Node input, Node guard) {
        if (coefficient == 0) return;
        begin_term(coefficient, guard);
        if (guard == NO_NODE) {
            if (input != NO_NODE) result_.inputs.push_back(input);
            return;
        }
        if (input == NO_NODE) append_literal(1);
        else append_input(input);
        end_term();
    }

    // Slopes alternate with breakpoints, and the argument comes last. The value at 0 is 0.
    void add_piecewise(double coefficient, int32_t position, Node guard) {
        int32_t argument = position + 1;
        while (tokens_[argument].end != tokens_[position].end) ++argument;
        const Node input = node_for(argument, guard);
        add_multiple(coefficient * constant(position + 1), input, guard);
        for (int32_t at = position + 2; at < argument; at += 2) {
            begin_term(coefficient * (constant(at + 1) - constant(at - 1)), guard);
            shape_.insert(shape_.end(), {{MINUS, 0}, {LESS, 0}});
            append_input(input);
            append_constant(constant(at));
            append_constant(std::max(-constant(at), 0.0));
            end_term();
        }
    }

    void add_call(int32_t position, Node guard) {
        begin_term(1, guard);
        Call call{model_.imported[tokens_[position].index], {}, {}, {}};
        for (int32_t at = position + 1; at < tokens_[position].end; at = tokens_[at].end) {
            if (tokens_[at].code == STRING) {
                call.strings.push_back(model_.strings[tokens_[at].index]);
                call.places.push_back(-int(call.strings.size()));
            } else {
                call.places.push_back(int(call.is_constant.size()));
                call.is_constant.push_back(is_constant(at));
                result_.inputs.push_back(node_for(at, guard));
            }
        }
        // The interface has a function write its whole Hessian, however sparse.
        call_entries_ += int64_t(call.is_constant.size() * call.is_constant.size());
        if (call_entries_ > 20'000'000 + 100 * result_.size)
            throw Unsupported("not supported: imported functions with so many arguments");
        result_.terms.back().shape = int32_t(result_.shapes.size());
        result_.shapes.push_back({{}, input_count(), 0, guard != NO_NODE, std::move(call)});
    }

    void begin_term(double coefficient, Node guard) {
        result_.terms.push_back(
            {LINEAR, int32_t(result_.inputs.size()), int32_t(result_.constants.size())});
        result_.constants.push_back(coefficient);
        if ((guard_ = guard) != NO_NODE) result_.inputs.push_back(guard);
        shape_.clear();
    }

    void append_expression(int32_t root, bool keep_root) {
        exponents_.clear();
        for (int32_t at = root; at < tokens_[root].end;) {
            const auto [code, _, end] = tokens_[at];
            if (code == VARIABLE || (sizes_[at] == CUT && !(keep_root && at == root))) {
                append_input(node_for(at, guard_));
                at = end;
                continue;
            }
            if (code != CONSTANT) {
                append_operator(at);
            } else if (!exponents_.empty() && exponents_.back() == at) {
                exponents_.pop_back();
                append_literal(constant(at));
            } else {
                append_constant(constant(at));
            }
            ++at;
        }
    }

    // An exponent belongs to the shape, so that x² is a product and x¹ has no curvature.
    void append_operator(int32_t position) {
        const auto [code, _, end] = tokens_[position];
        int32_t operands = 0;
        if (code == SUM)
            for (int32_t at = position + 1; at < end; at = tokens_[at].end) ++operands;
        shape_.push_back({code, operands});
        if ((code == POWER || code == SIGNED_POWER) && is_constant(tokens_[position + 1].end))
            exponents_.push_back(end - 1);
    }

    void append_input(Node input) {
        const auto first = result_.inputs.begin() + result_.terms.back().inputs;
        const auto slot = int32_t(std::find(first, result_.inputs.end(), input) - first);
        if (slot == input_count()) result_.inputs.push_back(input);
        shape_.push_back({VARIABLE, slot});
    }

    void append_constant(double value) {
        if (value == 0) return append_literal(0);  // what it multiplies leaves the patterns
        shape_.push_back({CONSTANT, constant_count()});
        result_.constants.push_back(value);
    }

    void append_literal(double value) {
        const auto [entry, is_new] = literals_.try_emplace(value, int32_t(literals_.size()));
        if (is_new) result_.literals.push_back(value);
        shape_.push_back({LITERAL, entry->second});
    }

    void end_term() {
        auto &known = shapes_[guard_ != NO_NODE];
        auto found = known.find(bytes_of(shape_));
        if (found == known.end()) {
            const auto index = int32_t(result_.shapes.size());
            result_.shapes.push_back(
                {shape_, input_count(), constant_count(), guard_ != NO_NODE, {}});
            found = known.emplace(bytes_of(result_.shapes.back().tokens), index).first;
        }
        result_.terms.back().shape = found->second;
    }

    // The keys of `shapes_` rely on tokens staying where they are when the list of shapes grows.
    static_assert(std::is_nothrow_move_constructible_v<Shape>);
    static std::string_view bytes_of(const std::vector<ShapeToken> &tokens) {
        return {reinterpret_cast<const char *>(tokens.data()), tokens.size() * sizeof(ShapeToken)};
    }

    bool is_constant(int32_t position) const { return tokens_[position].code == CONSTANT; }
    double constant(int32_t position) const { return model_.constants[tokens_[position].index]; }
    int32_t term_count() const { return int32_t(result_.terms.size()); }
    int32_t input_count() const {
        return int32_t(result_.inputs.size()) - result_.terms.back().inputs;
    }
    int32_t constant_count() const {
        return int32_t(result_.constants.size()) - result_.terms.back().constants;
    }

    const Model &model_;
    const std::vector<Token> &tokens_;
    const std::vector<uint8_t> sizes_;
    std::vector<Node> defined_nodes_;
    std::vector<Waiting> waiting_;
    std::vector<Summand> summands_;
    std::unordered_map<std::string_view, int32_t> shapes_[2];  // without and with a guard
    std::unordered_map<double, int32_t> literals_;
    int64_t call_entries_ = 0;
    Terms result_;

    // Of the term being built.
    std::vector<ShapeToken> shape_;
    std::vector<int32_t> exponents_;  // positions still to come
    Node guard_ = NO_NODE;
};

}  // namespace

Terms split_into_terms(const Model &model, int objno) { return Splitter(model).split(objno); }

}  // namespace nl
