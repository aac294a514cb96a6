#include "formula.h"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <exception>

#include "atom.h"
#include "compute.h"
#include "domain.h"
#include "input.h"
#include "modify.h"
#include "support/lammps_compat.h"
#include "update.h"
#include "variable.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

struct Untranslatable : std::exception {};

struct Operator {
  const char* symbol;
  int precedence;
  Operation operation;
};

// As in LAMMPS, all group from the left, and a sign binds more tightly than a power.
constexpr int kSignPrecedence = 8;
constexpr Operator kOperators[] = {
    {"||", 1, Operation::kOr},          {"&&", 2, Operation::kAnd},
    {"==", 3, Operation::kEqual},       {"!=", 3, Operation::kUnequal},
    {"<=", 4, Operation::kLessOrEqual}, {">=", 4, Operation::kGreaterOrEqual},
    {"<", 4, Operation::kLess},         {">", 4, Operation::kGreater},
    {"+", 5, Operation::kAdd},          {"-", 5, Operation::kSubtract},
    {"*", 6, Operation::kMultiply},     {"/", 6, Operation::kDivide},
    {"%", 6, Operation::kRemainder},    {"^", 7, Operation::kPower},
};

struct Function {
  const char* name;
  Instruction instruction;
};

// One without a vectorised form.
constexpr Function scalar(const char* name, double (*value)(double), double (*slope)(double)) {
  return {name, {Operation::kUnaryFunction, 0, 0, nullptr, value, slope}};
}

constexpr Function kFunctions[] = {
    {"abs", {Operation::kAbs}},
    {"floor", {Operation::kFloor}},
    {"ceil", {Operation::kCeil}},
    {"sqrt", {Operation::kSqrt}},
    {"exp", {Operation::kExp}},
    {"sin", {Operation::kSin}},
    {"cos", {Operation::kCos}},
    {"atan2", {Operation::kAtan2}},
    scalar("ln", std::log, [](double a) { return 1 / a; }),
    scalar("log", std::log10, [](double a) { return 1 / (a * M_LN10); }),
    scalar("tan", std::tan, [](double a) { return 1 / (std::cos(a) * std::cos(a)); }),
    scalar("asin", std::asin, [](double a) { return 1 / std::sqrt(1 - a * a); }),
    scalar("acos", std::acos, [](double a) { return -1 / std::sqrt(1 - a * a); }),
    scalar("atan", std::atan, [](double a) { return 1 / (1 + a * a); }),
};

// A part of a formula.
struct Term {
  Code code;
  bool is_constant = false;  // and written in a way that LAMMPS takes for a number
};

class Translator {
 public:
  Translator(LAMMPS* lmp, int variable, std::list<Formula::Source>& sources, int nesting)
      : lmp_(lmp),
        variables_(*lmp->input->variable),
        sources_(sources),
        text_(atom_style_formula(lmp, variable)),
        nesting_(nesting) {
    if (nesting > 16) throw Untranslatable();  // variables that refer to each other in a circle
  }

  Code whole() {
    const Term term = expression(0);
    if (peek() != '\0' || !fits_kernels(term.code)) throw Untranslatable();
    return term.code;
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
    return {{{Operation::kConstant, 0, variables_.compute_equal(text)}}, true};
  }

  Term apply(const Instruction& instruction, const std::vector<Term>& operands,
             size_t start) const {
    const auto is_constant = [](const Term& term) { return term.is_constant; };
    if (std::all_of(operands.begin(), operands.end(), is_constant)) return constant(since(start));
    Code code;
    for (const Term& term : operands) code.insert(code.end(), term.code.begin(), term.code.end());
    code.push_back(instruction);
    if (!fits_kernels(code)) throw Untranslatable();
    return {code};
  }

  // The power, if it is a small whole number; else 0.
  static int whole_power(const Term& exponent) {
    const double value = exponent.is_constant ? exponent.code[0].constant : 0;
    return value >= 1 && value <= 16 && value == std::floor(value) ? int(value) : 0;
  }

  // Reads on for as long as the operators bind more tightly than `precedence`.
  Term expression(int precedence) {
    const size_t start = next_;
    Term left = operand();
    while (const Operator* found = take_operator(precedence)) {
      const Term right = expression(found->precedence);
      const int power = found->operation == Operation::kPower ? whole_power(right) : 0;
      left = power ? apply({Operation::kWholePower, power}, {left}, start)
                   : apply({found->operation}, {left, right}, start);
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
      if (operand_count(function.instruction.operation) == 2) {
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
    if (name.rfind("c_", 0) == 0) return per_atom_compute(name.substr(2));
    if (name == "x" || name == "y" || name == "z")
      return {{{Operation::kCoordinate, name[0] - 'x'}}};
    if (name == "time" || name == "elapsed" || name == "elaplong") return evaluated(name);
    if (name == "step") return uniform([lmp = lmp_] { return lmp->update->ntimestep; });
    if (name == "dt") return uniform([lmp = lmp_] { return lmp->update->dt; });
    const Domain* domain = lmp_->domain;
    for (int axis = 0; axis < 3; ++axis) {
      const std::string letter(1, "xyz"[axis]);
      if (name == "l" + letter) return uniform([=] { return domain->prd[axis]; });
      if (name == letter + "lo") return uniform([=] { return domain->boxlo[axis]; });
      if (name == letter + "hi") return uniform([=] { return domain->boxhi[axis]; });
    }
    throw Untranslatable();
  }

  Term variable(const std::string& reference) {
    const int index = variables_.find(reference.c_str() + 2);
    if (index < 0 || variables_.vectorstyle(index)) throw Untranslatable();
    if (!variables_.atomstyle(index)) return evaluated(reference);
    return {Translator(lmp_, index, sources_, nesting_ + 1).whole()};
  }

  Term supplied(Instruction push, const std::function<void(FormulaInput&)>& refresh) {
    sources_.push_back({refresh});
    push.input = &sources_.back().input;
    return {{push}};
  }

  Term uniform(const std::function<double()>& value) {
    return supplied({Operation::kUniform}, [value](FormulaInput& input) { input.value = value(); });
  }

  Term evaluated(const std::string& text) {
    return uniform([&variables = variables_, text] { return variables.compute_equal(text); });
  }

  Term per_atom_compute(const std::string& id) {
    Compute* const compute = lmp_->modify->get_compute_by_id(id);
    if (!compute || !compute->peratom_flag || compute->scalar_flag || compute->vector_flag) {
      throw Untranslatable();
    }
    const int column = column_number(), columns = compute->size_peratom_cols;
    if (column > columns || (column == 0) != (columns == 0)) throw Untranslatable();

    const auto refresh = [=, atom = lmp_->atom](FormulaInput& input) {
      if (!(compute->invoked_flag & Compute::INVOKED_PERATOM)) {
        compute->compute_peratom();
        compute->invoked_flag |= Compute::INVOKED_PERATOM;
      }
      if (atom->nlocal == 0) return;
      input.column = column ? compute->array_atom[0] + column - 1 : compute->vector_atom;
    };
    return supplied({Operation::kColumn, std::max(1, columns)}, refresh);
  }

  // The number in brackets that comes next, or 0.
  int column_number() {
    if (text_[next_] != '[') return 0;
    char* end = nullptr;
    const long number = std::strtol(&text_[next_ + 1], &end, 10);
    next_ = end - text_.data();
    expect("]");
    if (number < 1 || number > 1'000'000) throw Untranslatable();
    return number;
  }

  LAMMPS* lmp_;
  Variable& variables_;
  std::list<Formula::Source>& sources_;
  std::string text_;
  size_t next_ = 0;
  int nesting_;
};

}  // namespace

std::optional<Formula> translate_variable(LAMMPS* lmp, int variable) {
  try {
    Formula formula;
    formula.code = Translator(lmp, variable, formula.sources, 0).whole();
    return formula;
  } catch (const Untranslatable&) {
    return std::nullopt;
  }
}

int operand_count(Operation operation) {
  return operation < Operation::kNegate ? 0 : operation < Operation::kAdd ? 1 : 2;
}

bool fits_kernels(const Code& code) {
  int depth = 0;
  for (const Instruction& instruction : code) {
    depth += 1 - operand_count(instruction.operation);
    if (depth > kStackDepth) return false;
  }
  return code.size() <= 10'000;
}

}  // namespace ellipsoids
