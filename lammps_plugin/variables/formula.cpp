#include "formula.h"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <exception>

#include "formula_operands.h"
#include "input.h"
#include "support/lammps_compat.h"
#include "variable.h"

namespace ellipsoids {

namespace {

struct Untranslatable : std::exception {};
// Variables that refer to each other in a circle, most likely.
struct TooDeep : std::exception {};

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
    {"atan2", {Operation::kAtan2}},
};

// A part of a formula.
struct Term {
  Formula steps;
  bool is_constant = false;
  int depth = 1;  // of the stack that it needs
};

class Translator {
 public:
  Translator(LAMMPS_NS::LAMMPS* lmp, int variable, int nesting)
      : lmp_(lmp),
        variables_(*lmp->input->variable),
        text_(variable_formula(lmp, variable)),
        is_per_atom_(variables_.atomstyle(variable)),
        nesting_(nesting) {
    // An internal variable counts as equal-style, but its value may change at any time.
    const bool is_equal = variables_.equalstyle(variable) && !variables_.internalstyle(variable);
    if (!is_per_atom_ && !is_equal) throw Untranslatable();
  }

  Term whole() {
    Term term = expression(0);
    if (peek() != '\0') throw Untranslatable();
    return term;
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

  Term constant(const std::string& text) const {
    return {{{{Operation::kConstant, 0, variables_.compute_equal(text)}}}, true};
  }

  static Term leaf(const std::optional<FormulaStep>& step) {
    if (!step) throw Untranslatable();
    return {{*step}};
  }

  Term apply(const Instruction& instruction, const std::vector<Term>& operands,
             size_t start) const {
    const auto is_constant = [](const Term& term) { return term.is_constant; };
    if (std::all_of(operands.begin(), operands.end(), is_constant)) return constant(since(start));
    Term result{};
    int waiting = 0;
    for (const Term& operand : operands) {
      result.steps.insert(result.steps.end(), operand.steps.begin(), operand.steps.end());
      result.depth = std::max(result.depth, operand.depth + waiting++);
    }
    result.steps.push_back({instruction});
    if (result.depth > kStackDepth || result.steps.size() > 10'000) throw Untranslatable();
    return result;
  }

  // The power, if it is a small whole number; else 0.
  static int whole_power(const Term& exponent) {
    const double value = exponent.is_constant ? exponent.steps[0].instruction.constant : 0;
    return value >= 1 && value <= 16 && value == std::floor(value) ? int(value) : 0;
  }

  // Reads on for as long as the operators bind more tightly than `precedence`.
  Term expression(int precedence) {
    const size_t start = next_;
    Term left = operand();
    while (const Operator* found = take_operator(precedence)) {
      const Term right = expression(found->precedence);
      const int power = found->symbol[0] == '^' ? whole_power(right) : 0;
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
      return inner;
    }
    if (std::isdigit(peek()) || peek() == '.') {
      char* end = nullptr;
      std::strtod(&text_[next_], &end);
      if (end == &text_[next_]) throw Untranslatable();
      next_ = end - text_.data();
      return constant(since(start));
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
      if (function.instruction.operation == Operation::kAtan2) {
        expect(",");
        arguments.push_back(expression(0));
      }
      expect(")");
      return apply(function.instruction, arguments, start);
    }
    throw Untranslatable();
  }

  Term named(const std::string& name) {
    if (name == "PI") return constant(name);
    if (name.rfind("v_", 0) == 0) return variable(name);
    if (is_per_atom_ && name.rfind("c_", 0) == 0) {
      return leaf(compute_operand(lmp_, name.substr(2), column()));
    }
    if (is_per_atom_ && (name == "x" || name == "y" || name == "z")) {
      return leaf(FormulaStep{{Operation::kCoordinate, name[0] - 'x'}});
    }
    return leaf(keyword_operand(lmp_, name));
  }

  Term variable(const std::string& reference) {
    const int index = variables_.find(reference.c_str() + 2);
    if (index < 0) throw Untranslatable();
    if (nesting_ > 16) throw TooDeep();
    const bool is_per_atom = variables_.atomstyle(index);
    if (is_per_atom && !is_per_atom_) throw Untranslatable();
    try {
      Term term = Translator(lmp_, index, nesting_ + 1).whole();
      // LAMMPS folds the constants, and refuses to take an atom-style variable for a number.
      term.is_constant = term.is_constant && !is_per_atom;
      return term;
    } catch (const Untranslatable&) {
      if (is_per_atom) throw;
      return leaf(evaluated_operand(lmp_, reference));
    }
  }

  // The number in brackets that comes next, or 0.
  int column() {
    if (text_[next_] != '[') return 0;
    char* end = nullptr;
    const long number = std::strtol(&text_[next_ + 1], &end, 10);
    next_ = end - text_.data();
    expect("]");
    if (number < 1 || number > 1'000'000) throw Untranslatable();
    return number;
  }

  LAMMPS_NS::LAMMPS* lmp_;
  LAMMPS_NS::Variable& variables_;
  std::string text_;
  size_t next_ = 0;
  bool is_per_atom_;
  int nesting_;
};

}  // namespace

std::optional<Formula> translate_variable(LAMMPS_NS::LAMMPS* lmp, int variable) {
  try {
    return Translator(lmp, variable, 0).whole().steps;
  } catch (const Untranslatable&) {
    return std::nullopt;
  } catch (const TooDeep&) {
    return std::nullopt;
  }
}

}  // namespace ellipsoids
