#include "toml/syntax_error.hpp"

#include <algorithm>
#include <vector>

#include <fmt/core.h>
#include <toml++/toml.h>

#include "base/text.hpp"
#include "toml/bare_value.hpp"
#include "toml/lexing.hpp"

namespace m2m {
namespace {

constexpr std::size_t nowhere = std::string_view::npos;
constexpr std::string_view key_characters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.";
// Longer lines get only the parser's message, which also bounds the work on them.
constexpr std::size_t max_line_explained = 1000;

bool contains_any(std::string_view text, std::initializer_list<std::string_view> parts) {
  return std::ranges::any_of(parts, [&](std::string_view part) { return text.find(part) != nowhere; });
}

bool is_bare_key(std::string_view text) {
  return !text.empty() && text.find_first_not_of(key_characters) == nowhere;
}

// The bare key with which the text ends.
std::string_view last_key(std::string_view text) {
  text = trim(text);
  return text.substr(text.find_last_not_of(key_characters) + 1);
}

bool is_toml_value(std::string_view value) {
  try {
    return !toml::parse(fmt::format("v = {}", value)).empty();
  } catch (const toml::parse_error&) {
    return false;
  }
}

// The positions of the brackets and braces that are open at the end of masked text.
std::vector<std::size_t> open_brackets(std::string_view masked) {
  std::vector<std::size_t> open;
  for (std::size_t i = 0; i < masked.size(); ++i) {
    if (masked[i] == '[' || masked[i] == '{') open.push_back(i);
    if ((masked[i] == ']' || masked[i] == '}') && !open.empty()) open.pop_back();
  }
  return open;
}

// The last line such as [mqtt] or [[device]] in masked text. Empty if there is none.
std::string_view last_header(std::string_view masked) {
  while (!masked.empty()) {
    const std::size_t start = masked.rfind('\n') + 1;
    const std::string_view line = trim(masked.substr(start));
    if (line.starts_with('[') && line.ends_with(']')) return line;
    masked = masked.substr(0, std::max<std::size_t>(start, 1) - 1);
  }
  return "";
}

// The faulty line in its file. Each check gives a cause with its remedy, or "" if the line does not have that fault.
class FaultyLine {
 public:
  FaultyLine(std::string_view text, std::size_t start, std::string_view description)
      : text_(text),
        masked_(mask_strings(text)),
        description_(description),
        start_(start),
        end_(std::min(text.find('\n', start), text.size())) {
    for (const std::size_t position : open_brackets(std::string_view(masked_).substr(0, start)))
      enclosing_ += masked_[position];
  }

  std::string_view line() const { return text_.substr(start_, end_ - start_); }

  bool is_fence() const { return trim(line()).starts_with("```") || trim(line()).starts_with("~~~"); }
  bool is_foreign_comment() const { return trim(line()).starts_with("//") || trim(line()).starts_with(';'); }

  bool stands_alone() const {
    const auto count = [&](char c) { return std::ranges::count(line(), c); };
    return is_fence() || is_foreign_comment() ||
           (count('=') > 0 && count('[') == count(']') && count('{') == count('}') && !trim(line()).starts_with('{') &&
            !contains_any(line(), {R"(""")", "'''"}));
  }

  // Empty if an explanation would have to quote a secret.
  std::string explain() const {
    if (is_fence()) return "this line is a Markdown fence that was pasted with the text; remove it";
    if (is_foreign_comment()) return "a comment begins with #";
    if (std::string cause = check_characters(); !cause.empty()) return cause;
    if (described_as("redefine existing table"))
      return fmt::format("{}; merge the two, unless the table repeats and takes double brackets, as in [[device]]",
                         description_);
    if (described_as("redefine")) return fmt::format("{}; {}", description_, remedy_for_second_key());
    if (may_hold_secret()) return "";
    if (line().size() > max_line_explained) return std::string(description_);
    for (const auto check : {&FaultyLine::check_strings, &FaultyLine::check_start, &FaultyLine::check_end,
                             &FaultyLine::check_values, &FaultyLine::check_brackets}) {
      if (std::string cause = (this->*check)(); !cause.empty()) return cause;
    }
    return std::string(description_);
  }

 private:
  std::string_view code() const { return std::string_view(masked_).substr(start_, end_ - start_); }
  bool described_as(std::string_view words) const { return description_.find(words) != nowhere; }

  std::string remedy_for_second_key() const {
    const std::string_view header = last_header(std::string_view(masked_).substr(0, start_));
    if (!header.starts_with("[[") || !enclosing_.empty()) return "keep one of the two";
    return fmt::format("keep one of the two, or begin the next table with {}", header);
  }

  bool may_hold_secret() const {
    const std::string words = lower(line());
    const std::string_view key = trim(std::string_view(words).substr(0, words.find_first_of("=:")));
    return contains_any(words, {"passw", "pasw", "secret", "token", "@"}) || key == "pass" || key == "pwd" ||
           key == "pin" || key.ends_with("url");
  }

  std::string check_characters() const {
    // An editor may also have replaced only the closing quote, which then seems to be inside the string.
    if (contains_any(has_open_string() ? line() : code(), {"“", "”", "„", "‘", "’", "‚", "«", "»", "″", "＂"}))
      return "replace the typographic quotes with plain ones (\")";
    if (contains_any(code(), {"＝", "，", "［", "］", "｛", "｝", "＃", "．"}))
      return "replace the full-width punctuation with plain characters";
    if (contains_any(code(), {"&quot;"})) return "the text was copied from HTML; replace &quot; with \"";
    return "";
  }

  bool has_open_string() const {
    const std::string closed = mask_strings(std::string(line()) + " ");
    return closed.back() == '"' && !contains_any(line(), {R"(""")", "'''"});
  }

  std::string check_strings() const {
    if (line().find('\\') != nowhere && (described_as("escape") || described_as("unicode") || has_open_string()))
      return R"(a backslash in double quotes begins an escape; put the text in single quotes, as in 'a\b')";
    return has_open_string() ? "a quote is not closed; end the text with the same quote that begins it" : "";
  }

  std::string check_start() const {
    if (!enclosing_.empty()) return "";
    const std::string_view all = trim(code());
    if (all.starts_with('{')) return "this looks like JSON; write [tables], and key = value on a line each";
    if (all.starts_with('[') && std::ranges::count(all, '[') != std::ranges::count(all, ']') &&
        all.find('=') == nowhere) {
      return "the brackets do not match; a table begins like [mqtt], and one that repeats like [[device]]";
    }
    const std::size_t mark = code().find_first_of("=:");
    const std::string_view key = trim(code().substr(0, mark));
    if (all == "---" || (mark != nowhere && code()[mark] == ':' && (is_bare_key(key) || key.starts_with("- ")))) {
      const std::string_view value = mark == nowhere ? "" : trim(line().substr(mark + 1, value_end() - mark - 1));
      if (value.empty() || !is_bare_key(key))
        return "this looks like YAML; write [tables], and key = value on a line each";
      const char* marks = is_toml_value(value) ? "" : "\"";
      return fmt::format("a key takes = and not a colon; write {0} = {1}{2}{1}", key, marks, value);
    }
    std::string joined(key);
    std::ranges::replace(joined, ' ', '_');
    if (mark == nowhere && is_bare_key(joined))
      return "this is neither key = value nor a [table]; put # before a comment";
    if (mark != nowhere && joined != key && is_bare_key(joined))
      return fmt::format("a key has no spaces; write {}", lower(joined));
    return "";
  }

  // Where the line ends without its comment.
  std::size_t value_end() const { return code().find_last_not_of(" \t") + 1; }

  std::string check_end() const {
    if (!enclosing_.empty()) return "";
    const std::string_view all = trim(code());
    if (contains_any(all, {" //", "\t//", " ;", "\t;", "; "})) return "a comment begins with #";
    if ((all.ends_with(',') || all.ends_with(';')) && open_brackets(all).empty())
      return fmt::format("a line ends with its value; remove the \"{}\"", all.back());
    return "";
  }

  // Inside brackets a comma ends a value, unless it stands between digits where a key should follow.
  std::size_t end_of_value(std::size_t from, const std::string& open) const {
    if (open.empty()) return value_end();
    const std::size_t end = std::min(code().find_first_of(",]}", from), code().size());
    if (open.back() != '{' || !code().substr(end).starts_with(',')) return end;
    const std::size_t next = std::min(code().find_first_of(",]}", end + 1), code().size());
    const std::string_view after = code().substr(end + 1, next - end - 1);
    return after.find_first_of("0123456789") == 0 && after.find('=') == nowhere ? next : end;
  }

  std::string check_values() const {
    std::string open = enclosing_;
    const std::string_view all = code();
    if (open.empty() && all.find('[') < all.find('=')) return "";
    bool value_is_due = open.ends_with('[');
    std::string_view key;
    for (std::size_t i = 0; i < all.size(); ++i) {
      const char c = all[i];
      if (c == ' ' || c == '\t') continue;
      if (value_is_due && !key.empty() && (c == ',' || c == '}')) break;
      if (c == '[' || c == '{') open += c;
      if ((c == ']' || c == '}') && !open.empty()) open.pop_back();
      if (value_is_due && std::string_view("[]{},\"").find(c) == nowhere) {
        const std::string_view value = trim(all.substr(i, end_of_value(i, open) - i));
        if (value.find_first_of("=\"[{") != nowhere) return explain_run_on(value, open);
        if (!is_toml_value(value)) return explain_bare_value(key, value);
      }
      value_is_due = c == '=' || ((c == '[' || c == ',') && open.ends_with('['));
      key = c == '=' ? last_key(all.substr(0, i)) : "";
    }
    return value_is_due && !key.empty() ? explain_bare_value(key, "") : "";
  }

  static std::string explain_run_on(std::string_view value, const std::string& open) {
    if (value.find('=') == nowhere || value.starts_with('=')) return "";
    if (open.empty()) return "each key = value needs a line of its own";
    return open.back() == '{' ? "a comma is missing between two keys" : "a list above is not closed; add its ]";
  }

  std::string check_brackets() const {
    std::string dense(code());
    std::erase_if(dense, [](char c) { return c == ' ' || c == '\t'; });
    if (described_as("expected '=', saw ':'")) return "a key takes = and not a colon, also inside { }";
    if (dense.find(",}") != nowhere) return "an inline table cannot end with a comma; remove the one before }";
    const std::vector<std::size_t> open = open_brackets(std::string_view(masked_).substr(0, end_));
    if (!open.empty() && masked_[open.back()] == '{') return explain_open_table(open);
    if (described_as("expected comma")) return "a comma is missing before this entry, or a bracket is not closed";
    return "";
  }

  std::string explain_open_table(const std::vector<std::size_t>& open) const {
    constexpr std::string_view cause = "TOML forbids an inline table over several lines; put { ... } on one line";
    const std::string_view masked = masked_;
    const std::size_t next_brace = masked.find_first_of("{}", end_);
    const bool may_go_on = trim(code()).ends_with(',') || trim(code()).ends_with('{');
    if (next_brace == nowhere || (!may_go_on && masked[next_brace] == '{')) return "a { is not closed; add its }";
    const std::string_view before = masked.substr(0, open.front());
    const std::string_view key = last_key(before.substr(0, before.rfind('=')));
    if (open.size() > 1) {
      if (masked[open.front()] != '[') return std::string(cause);
      return fmt::format("{}, or write each entry as a table [[{}{}]] with one key on each line", cause,
                         table_prefix(before), key);
    }
    const std::size_t first = masked.find_first_not_of(" \t\n", open.front() + 1);
    const std::string_view entry = masked.substr(first, masked.find_first_of(",}\n", first) - first);
    const bool can_show = entry.size() < 60 && entry.find('=') != nowhere && entry.find_first_of("[{") == nowhere &&
                          !contains_any(lower(entry), {"pass", "pin"});
    return fmt::format("{}, or give each key a line of its own, as in {}.{}", cause, key,
                       can_show ? text_.substr(first, trim(entry).size()) : "KEY = VALUE");
  }

  // "block." if the last header in the masked text is [[block]].
  static std::string table_prefix(std::string_view masked) {
    const std::string_view header = last_header(masked);
    return header.empty() ? "" : std::string(last_key(header.substr(0, header.find(']')))) + ".";
  }

  std::string_view text_;
  std::string masked_;
  std::string_view description_;
  std::size_t start_;
  std::size_t end_;
  std::string enclosing_;  // the brackets and braces that are open where the line begins
};

}  // namespace

SyntaxError explain_syntax_error(std::string_view text, std::size_t line_start, std::string_view description,
                                 LineEncoding encoding) {
  const FaultyLine faulty(text, line_start, description);
  SyntaxError error{.line_stands_alone = faulty.stands_alone()};
  // The second byte of a character in these encodings can be a backslash, and their spaces become letters.
  if (is_read_garbled(encoding)) {
    error.message = fmt::format("not valid TOML, probably because the file is in {}; save it as UTF-8",
                                encoding == LineEncoding::shift_jis ? "Shift JIS" : "an older encoding");
  } else if (const std::string cause = faulty.explain(); !cause.empty()) {
    error.message = "not valid TOML: " + cause;
  } else {
    error.message = "this line is not valid TOML; put the value in single quotes";
  }
  return error;
}

}  // namespace m2m
