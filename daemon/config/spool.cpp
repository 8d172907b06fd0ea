#include "config/spool.hpp"

namespace m2m::config {

Spool read_spool(Section section) {
  Spool spool;
  spool.enabled = section.boolean("enabled").value_or(spool.enabled);
  section.reject_unknown();
  return spool;
}

}  // namespace m2m::config
