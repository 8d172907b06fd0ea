#include "toml/problems.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "base/log.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"

namespace m2m {
namespace {

std::string report(const std::vector<Problem>& problems) {
  Strings lines;
  for (const Problem& problem : problems) lines.push_back(problem.text());
  if (problems.size() >= Problems::limit) lines.push_back(fmt::format("stopped after {} mistakes", Problems::limit));
  return join(lines, "\n");
}

// A driver file is read once for each of its models, so the same mistake may be reported several times.
void add_once(std::vector<Problem>& list, Problem problem) {
  if (list.size() < Problems::limit && std::ranges::find(list, problem) == list.end())
    list.push_back(std::move(problem));
}

}  // namespace

std::string Problem::text() const {
  return printable(line > 0 ? fmt::format("{}:{}: {}", file, line, message) : fmt::format("{}: {}", file, message));
}

void Problems::add(Problem problem) {
  add_once(problems_, std::move(problem));
}

void Problems::warn(Problem warning) {
  add_once(warnings_, std::move(warning));
}

void Problems::log_warnings() {
  for (const Problem& warning : take_warnings()) log::warning("{}", warning.text());
}

std::vector<Problem> Problems::sorted() const {
  std::vector<Problem> result = problems_;
  std::ranges::sort(result);
  return result;
}

void Problems::throw_if_any() const {
  if (!empty()) throw BadFile(sorted());
}

BadFile::BadFile(std::vector<Problem> problems)
    : std::runtime_error(report(problems)), problems_(std::move(problems)) {}

}  // namespace m2m
