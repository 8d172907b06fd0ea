#include "driver/catalog.hpp"

#include <algorithm>
#include <filesystem>

#include <fmt/core.h>

#include "base/typed_text.hpp"
#include "driver/builtin_drivers.hpp"
#include "driver/model_search.hpp"
#include "driver/vocabulary_reader.hpp"

namespace m2m::driver {
namespace {

constexpr std::size_t max_models_suggested = 6;

std::string builtin_path(std::string_view path) {
  return fmt::format("built-in {}", path);
}

Document parse_builtin(std::string_view path) {
  const EmbeddedFile& file = *std::ranges::find(builtin_drivers(), path, &EmbeddedFile::name);
  Problems problems;
  auto document = parse_document(file.content, builtin_path(path), problems);
  if (!document) throw BadFile(problems.sorted());
  return std::move(*document);
}

Strings list_drivers(const std::string& folder) {
  std::error_code error;
  Strings paths;
  for (std::filesystem::directory_iterator next(folder, error), end; !error && next != end; next.increment(error)) {
    const std::string name = lower(next->path().filename().string());
    // Editors and macOS leave hidden files that also end in .toml.
    if (name.ends_with(".toml") && !name.starts_with('.')) paths.push_back(next->path().string());
    if (paths.size() > Catalog::max_files_in_folder) {
      throw std::runtime_error(fmt::format("the folder {} has more than the limit of {} driver files", quote(folder),
                                           Catalog::max_files_in_folder));
    }
  }
  if (error) {
    throw std::runtime_error(
        fmt::format("cannot list the driver folder {}: {}; check the path", folder, error.message()));
  }
  std::ranges::sort(paths);
  return paths;
}

const ModelInfo* model_named(const Driver& driver, std::string_view name) {
  const auto found = std::ranges::find(driver.models(), name, &ModelInfo::name);
  return found == driver.models().end() ? nullptr : &*found;
}

// The typical layout uses only some of a driver's blocks.
void check_other_layouts(const Driver& driver, std::size_t model, Problems& problems) {
  const Chain& chain = *driver.models()[model].chain;
  ChainLayout layout = chain.typical;
  for (const std::uint16_t id : chain.wanted_ids) {
    layout.back().id = id;
    if (problems.empty()) driver.expand(model, {}, problems, layout);
  }
}

}  // namespace

Catalog::Catalog() {
  Problems problems;
  auto vocabulary = std::make_shared<Vocabulary>();
  vocabulary_ = vocabulary;
  const Document words = parse_builtin("vocabulary.toml");
  Section section(words, problems);
  read_vocabulary(section, *vocabulary);
  section.reject_unknown();
  problems.throw_if_any();
  for (const IndexEntry& entry : builtin_index()) {
    files_.push_back(
        {std::string(entry.file), split(entry.models, ' '), entry.identify_first ? Round::first : Round::second});
  }
}

void Catalog::add_driver(Document document, Problems& problems) {
  File& file = files_.emplace_back(File{document.file});
  file.driver = std::make_unique<Driver>(std::move(document), vocabulary_, problems);
  const Driver& driver = *file.driver;
  for (std::size_t i = 0; i < driver.models().size(); ++i) {
    const ModelInfo& info = driver.models()[i];
    // A user's driver may be older than the built-in model of its name, and must go on working.
    for (File& other : files_) {
      if (other.round == Round::second) std::erase(other.names, info.name);
    }
    if (const ModelInfo* known = find(info.name)) {
      problems.add({info.file, driver.line_of(i),
                    fmt::format("the model {} is defined in {} too; choose another name", info.name, known->file)});
    } else if (!info.name.empty()) {
      file.names.push_back(info.name);
    }
    loaded_[{&info, {}, {}}] = std::make_shared<const Model>(driver.expand(i, {}, problems));
    if (info.chain) check_other_layouts(driver, i, problems);
  }
  problems.log_warnings();
}

void Catalog::add_folder(const std::string& path, Problems& problems) {
  for (const std::string& file : list_drivers(path)) {
    if (auto document = load_document(file, problems)) add_driver(std::move(*document), problems);
  }
}

Strings Catalog::names() const {
  Strings result;
  for (const File& file : files_) result.insert(result.end(), file.names.begin(), file.names.end());
  return result;
}

const Catalog::File* Catalog::file_of(std::string_view name) const {
  const auto has_model = [&](const File& file) { return std::ranges::find(file.names, name) != file.names.end(); };
  const auto found = std::ranges::find_if(files_, has_model);
  return found == files_.end() ? nullptr : &*found;
}

const Driver& Catalog::driver_of(const File& file) const {
  const std::lock_guard lock(mutex_);
  if (!file.driver) {
    Problems problems;
    auto driver = std::make_unique<Driver>(parse_builtin(file.path), vocabulary_, problems);
    problems.throw_if_any();
    driver->parse_on_demand([path = file.path] { return parse_builtin(path); });
    file.driver = std::move(driver);
  }
  return *file.driver;
}

std::vector<const ModelInfo*> Catalog::models(std::optional<Round> round) const {
  std::vector<const ModelInfo*> result;
  for (const File& file : files_) {
    if (file.round != round.value_or(file.round)) continue;
    for (const std::string& name : file.names) result.push_back(model_named(driver_of(file), name));
  }
  return result;
}

const ModelInfo* Catalog::find(std::string_view name) const {
  const std::string wanted = lower(tidy(name));
  const File* file = file_of(wanted);
  return file == nullptr ? nullptr : model_named(driver_of(*file), wanted);
}

std::vector<const ModelInfo*> Catalog::search(std::string_view word) const {
  const ModelInfos found = models_called(word, models());
  return found.empty() ? models_with_note_on(word, models()) : found;
}

std::string Catalog::explain_unknown(std::string_view name, const Strings& other_words) const {
  const auto message = [&](std::string_view advice) {
    return fmt::format("unknown model {}; {}", quote(name), advice);
  };
  const auto names_of = [](const ModelInfos& infos) {
    Strings result;
    for (const ModelInfo* info : infos) result.push_back(info->name);
    return result;
  };
  const Strings found = names_of(models_called(name, models()));
  if (found.size() == 1) return message(fmt::format("did you mean {}?", quote(found.front())));
  if (!found.empty()) return message("choose from " + join_some(found, max_models_suggested));
  // A longer name may be a variant with other registers, and a note may name a meter to say that it differs.
  if (const Strings shorter = names_of(models_named_within(name, models())); !shorter.empty()) {
    return message(
        fmt::format("the nearest is {}, but check that your variant has the same registers", join(shorter, " or ")));
  }
  if (const Strings noted = names_of(models_with_note_on(name, models())); !noted.empty())
    return message(fmt::format("see the note in `meter2mqtt models {}`", noted.front()));
  Strings words = names();
  words.insert(words.end(), other_words.begin(), other_words.end());
  const std::string near = suggest(name, words);
  return message(near.ends_with('?') ? near : "`meter2mqtt models` lists the models");
}

std::shared_ptr<const Model> Catalog::load(const ModelInfo& info, const Choices& choices,
                                           const ChainLayout& layout) const {
  const Driver& driver = driver_of(*file_of(info.name));
  const std::lock_guard lock(mutex_);
  // Meters decide the layouts, so there is no end to them.
  std::erase_if(loaded_, [](const auto& entry) {
    return !std::get<ChainLayout>(entry.first).empty() && entry.second.use_count() <= 1;
  });
  std::shared_ptr<const Model>& model = loaded_[{&info, choices, layout}];
  if (!model) {
    Problems problems;
    Model expanded = driver.expand(&info - driver.models().data(), choices, problems, layout);
    problems.throw_if_any();
    model = std::make_shared<const Model>(std::move(expanded));
  }
  return model;
}

void Catalog::unload_unused() const {
  const std::lock_guard lock(mutex_);
  std::erase_if(loaded_, [](const auto& entry) { return entry.second.use_count() <= 1; });
}

}  // namespace m2m::driver
