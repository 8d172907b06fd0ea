#pragma once

#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace m2m {

// One mistake in a config or driver file.
struct Problem {
  std::string file;
  int line = 0;  // 0: the file as a whole
  std::string message;

  // "file:line: message"
  std::string text() const;
  auto operator<=>(const Problem&) const = default;
};

// Collects the mistakes in users' files, so that all are reported at once.
class Problems {
 public:
  static constexpr std::size_t limit = 100;

  void add(Problem problem);
  // A warning does not make the file bad. It is for a likely mistake in a file that an earlier release loaded.
  void warn(Problem warning);
  std::vector<Problem> take_warnings() { return std::exchange(warnings_, {}); }
  void log_warnings();
  bool empty() const { return problems_.empty(); }
  std::size_t size() const { return problems_.size(); }
  bool full() const { return problems_.size() >= limit; }
  // Sorted by file and line.
  std::vector<Problem> sorted() const;
  void throw_if_any() const;

 private:
  std::vector<Problem> problems_;
  std::vector<Problem> warnings_;
};

// Thrown for a config or driver file with mistakes. what() lists one mistake on each line.
class BadFile : public std::runtime_error {
 public:
  explicit BadFile(std::vector<Problem> problems);
  const std::vector<Problem>& problems() const { return problems_; }

 private:
  std::vector<Problem> problems_;
};

}  // namespace m2m
