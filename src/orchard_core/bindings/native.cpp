#include "tables.hpp"

NB_MODULE(_native, m) {
  // The nodes freeze Python's collector, so some of our objects outlive the interpreter. That is no leak.
  nanobind::set_leak_warnings(false);
  orchard::bindings::bind_collision(m);
  orchard::bindings::bind_planners(m);
}
