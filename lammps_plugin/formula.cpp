#include "formula.h"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "compute.h"
#include "input.h"
#include "lammps_compat.h"
#include "modify.h"
#include "variable.h"

namespace ellipsoids {

namespace {

struct Untranslatable {};

constexpr Instruction unary_function(double (*function)(double)) {
  return {Operation::kUnaryFunction, 0, 0, nullptr, function};
}

constexpr Instruction binary_function(double (*function)(double, double)) {
  return {Operation::kBinaryFunction, 0, 0, nullptr, nullptr, function};
}

struct Operator {
  const char* symbol;
  int precedence;
  Instruction instruction;
};

// As in LAMMPS, all group from the left, and a sign binds more tightly than a power.
constexpr int kSignPrecedence = 8;
constexpr Operator kOperators[] = {
    {"||", 1, {Operation::kOr}},
    {"&&", 2, {Operation::kAnd}},
    {"==", 3, {Operation::kEqual}},
    {"!=", 3, {Operation::kUnequal}},
    {"<=", 4, {Operation::kLessOrEqual}},
    {">=", 4, {Operation::kGreaterOrEqual}},
    {"<", 4, {Operation::kLess}},
    {">", 4, {Operation::kGreater}},
    {"+", 5, {Operation::kAdd}},
    {"-", 5, {Operation::kSubtract}},
    {"*", 6, {Operation::kMultiply}},
    {"/", 6, {Operation::kDivide}},
    {"%", 6, binary_function([](double a, double b) { return std::fmod(a, b); })},
    {"^", 7, binary_function([](double a, double b) { return std::pow(a, b); })},
};

struct Function {
  const char* name;
  Instruction instruction;
};

constexpr Function kFunctions[] = {
    {"abs", {Operation::kAbs}},
    {"floor", {Operation::kFloor}},
    {"ceil", {Operation::kCeil}},
    {"sqrt", {Operation::kSqrt}},
    {"exp", {Operation::kExp}},
    {"sin", {Operation::kSin}},
    {"cos", {Operation::kCos}},
    {"ln", unary_function([](double a) { return std::log(a); })},
    {"log", unary_function([](double a) { return std::log10(a); })},
    {"tan", unary_function([](double a) { return std::tan(a); })},
    {"asin", unary_function([](double a) { return std::asin(a); })},
    {"acos", unary_function([](double a) { return std::acos(a); })},
    {"atan", unary_function([](double a) { return std::atan(a); })},
    {"atan2", binary_function([](double a, double b) { return std::atan2(a, b); })},
};

constexpr const char* kUniformNames[] = {"step", "elapsed", "elaplong", "dt",  "time",
                                         "lx",   "ly",      "lz",       "xlo", "xhi",
                                         "ylo",  "yhi",     "zlo",      "zhi"};

// A part of a formula.
struct Term {
  std::string text;
  bool is_constant = false;
  std::vector<FormulaStep> steps{};  // none if the value is the same for all atoms
  int depth = 1;                     // of the stack that it needs
};

class Translator {
 public:
  Translator(LAMMPS_NS::LAMMPS* lmp, int variable, int nesting)
      : lmp_(lmp), text_(variable_formula(lmp, variable)), nesting_(nesting) {
    if (nesting > 16) throw Untranslatable();  // perhaps a circle
  }

  Term whole() {
    Term term = expression(0);
    if (peek() != '\0') throw Untranslatable();
    return term;
  }

  std::vector<FormulaStep> steps_of(const Term& term) const {
    if (!term.steps.empty()) return term.steps;
    if (!term.is_constant) return {{{Operation::kConstant}, term.text}};
    return {{{Operation::kConstant, 0, lmp_->input->variable->compute_equal(term.text)}}};
  }

 private:
  unsigned char peek() {
    while (std::isspace(static_cast<unsigned char>(text_[next_]))) ++next_;
    return text_[next_];
  }

  bool take(const char* symbol) {
    peek();
    if (text_.compare(next_, std::strlen(symbol), symbol) != 0) return false;
    next_ += std::strlen(symbol);
    return true;
  }

  void expect(const char* symbol) {
    if (!take(symbol)) throw Untranslatable();
  }

  std::string since(size_t start) const { return text_.substr(start, next_ - start); }

  Term apply(const Instruction& instruction, const std::vector<Term>& operands,
             size_t start) const {
    Term result = {since(start), true};
    bool is_uniform = true;
    for (const Term& operand : operands) {
      result.is_constant = result.is_constant && operand.is_constant;
      is_uniform = is_uniform && operand.steps.empty();
    }
    if (is_uniform) return result;
    int waiting = 0;
    for (const Term& operand : operands) {
      const std::vector<FormulaStep> steps = steps_of(operand);
      result.steps.insert(result.steps.end(), steps.begin(), steps.end());
      result.depth = std::max(result.depth, operand.depth + waiting++);
    }
    result.steps.push_back({instruction});
    if (result.depth > kStackDepth || result.steps.size() > 10'000) throw Untranslatable();
    return result;
  }

  // The power, if it is a small whole number; else 0.
  int whole_power(const Term& exponent) const {
    const double value = exponent.is_constant ? steps_of(exponent)[0].instruction.constant : 0;
    return value >= 1 && value <= 16 && value == std::floor(value) ? int(value) : 0;
  }

  // Reads on for as long as the operators bind more tightly than `precedence`.
  Term expression(int precedence) {
    const size_t start = next_;
    Term left = operand();
    while (const Operator* found = take_operator(precedence)) {
      const Term right = expression(found->precedence);
      const int power = found->symbol[0] == '^' && !left.steps.empty() ? whole_power(right) : 0;
      left = power ? apply({Operation::kWholePower, power}, {left}, start)
                   : apply(found->instruction, {left, right}, start);
    }
    return left;
  }

  const Operator* take_operator(int precedence) {
    for (const Operator& candidate : kOperators) {
      if (candidate.precedence > precedence && take(candidate.symbol)) return &candidate;
    }
    return nullptr;
  }

  Term operand() {
    const size_t start = next_;
    if (take("-")) return apply({Operation::kNegate}, {expression(kSignPrecedence)}, start);
    if (take("!")) return apply({Operation::kNot}, {expression(kSignPrecedence)}, start);
    if (take("(")) {
      Term inner = expression(0);
      expect(")");
      inner.text = since(start);
      return inner;
    }
    if (std::isdigit(peek()) || peek() == '.') {
      char* end = nullptr;
      std::strtod(&text_[next_], &end);
      if (end == &text_[next_]) throw Untranslatable();
      next_ = end - text_.data();
      return {since(start), true};
    }
    const size_t word = next_;
    while (std::isalnum(static_cast<unsigned char>(text_[next_])) || text_[next_] == '_') ++next_;
    const std::string name = since(word);
    return text_[next_] == '(' ? call(name, start) : named(name);
  }

  Term call(const std::string& name, size_t start) {
    for (const Function& function : kFunctions) {
      if (name != function.name) continue;
      expect("(");
      std::vector<Term> arguments = {expression(0)};
      if (function.instruction.operation == Operation::kBinaryFunction) {
        expect(",");
        arguments.push_back(expression(0));
      }
      expect(")");
      return apply(function.instruction, arguments, start);
    }
    throw Untranslatable();
  }

  Term named(const std::string& name) {
    if (name == "PI") return {name, true};
    if (name == "x" || name == "y" || name == "z") {
      return {name, false, {{{Operation::kCoordinate, name[0] - 'x'}}}};
    }
    for (const char* uniform : kUniformNames) {
      if (name == uniform) return {name};
    }
    if (name.rfind("v_", 0) == 0) return variable(name);
    if (name.rfind("c_", 0) == 0) return compute(name.substr(2));
    throw Untranslatable();
  }

  Term variable(const std::string& reference) {
    LAMMPS_NS::Variable& variables = *lmp_->input->variable;
    const int index = variables.find(reference.c_str() + 2);
    if (index < 0) throw Untranslatable();
    if (!variables.atomstyle(index)) return {reference};
    // With no per-atom part it would be handed to LAMMPS by name, as if it were equal-style.
    Translator inner(lmp_, index, nesting_ + 1);
    Term term = inner.whole();
    term.steps = steps_of(term);
    term.is_constant = false;
    return term;
  }

  Term compute(const std::string& id) {
    int column = 0;
    if (text_[next_] == '[') {
      char* end = nullptr;
      column = std::clamp(std::strtol(&text_[next_ + 1], &end, 10), -1L, 1'000'000L);
      next_ = end - text_.data();
      expect("]");
      if (column < 1) throw Untranslatable();
    }
    const LAMMPS_NS::Compute* source = lmp_->modify->get_compute_by_id(id);
    if (!source || !source->peratom_flag || source->scalar_flag || source->vector_flag ||
        column > source->size_peratom_cols || (column == 0) != (source->size_peratom_cols == 0)) {
      throw Untranslatable();
    }
    return {"", false, {{{Operation::kColumn}, "", id, column}}};
  }

  LAMMPS_NS::LAMMPS* lmp_;
  std::string text_;
  size_t next_ = 0;
  int nesting_;
};

}  // namespace

std::optional<std::vector<FormulaStep>> translate_variable(LAMMPS_NS::LAMMPS* lmp, int variable) {
  try {
    Translator translator(lmp, variable, 0);
    return translator.steps_of(translator.whole());
  } catch (const Untranslatable&) {
    return std::nullopt;
  }
}

}  // namespace ellipsoids
