// The Python face of the collision kernel.
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "orchard/checker.hpp"
#include "orchard/sphere_cover.hpp"
#include "orchard/triangle_box.hpp"
#include "tables.hpp"

namespace orchard::bindings {
namespace {

template <std::size_t N>
std::vector<std::array<double, N>> to_rows(const Table& table) {
  check_table(table, N);
  std::vector<std::array<double, N>> rows(table.shape(0));
  for (std::size_t i = 0; i < rows.size(); ++i) std::copy_n(table.data() + i * N, N, rows[i].begin());
  return rows;
}

// A joint is a 3 x 4 transform row by row, then prismatic, continuous, lower, upper.
// A sphere is its centre, radius, frame and link. A part is the transform and the link of one of the solids.
void make_robot(Robot* robot, const Table& joint_table, const Table& sphere_table,
                const std::vector<std::pair<int, int>>& checked_links, LinkMask zones,
                const std::vector<std::shared_ptr<Solid>>& solids, const Table& part_table) {
  std::vector<Joint> joints;
  State lower, upper;
  for (const auto& row : to_rows<16>(joint_table)) {
    Joint& joint = joints.emplace_back();
    for (int i = 0; i < 3; ++i) {
      for (int k = 0; k < 3; ++k) joint.rotation[i][k] = static_cast<float>(row[4 * i + k]);
      joint.translation[i] = static_cast<float>(row[4 * i + 3]);
    }
    joint.prismatic = row[12] != 0;
    joint.continuous = row[13] != 0;
    lower.push_back(row[14]);
    upper.push_back(row[15]);
  }
  std::vector<Sphere> spheres;
  for (const auto& row : to_rows<6>(sphere_table)) {
    Sphere& sphere = spheres.emplace_back();
    for (int k = 0; k < 3; ++k) sphere.centre[k] = static_cast<float>(row[k]);
    sphere.radius = static_cast<float>(row[3]);
    sphere.frame = static_cast<int>(row[4]);
    sphere.link = static_cast<int>(row[5]);
  }
  std::vector<Part> parts;
  for (const auto& row : to_rows<13>(part_table)) {
    Part& part = parts.emplace_back(Part{solids.at(parts.size()), {}, static_cast<int>(row[12])});
    for (int k = 0; k < 3; ++k) part.pose.axes[k] = {row[k], row[4 + k], row[8 + k]};
    part.pose.origin = {row[3], row[7], row[11]};
  }
  new (robot) Robot(joints, lower, upper, spheres, checked_links, zones, parts);
}

// A row for each three corners: the box, and then the apex.
std::vector<double> triangle_boxes(const Table& triangles) {
  std::vector<double> rows;
  for (const auto& row : to_rows<9>(triangles)) {
    const TriangleBox made = triangle_box(vector_of(&row[0]), vector_of(&row[3]), vector_of(&row[6]));
    rows.insert(rows.end(), made.box.begin(), made.box.end());
    rows.push_back(made.apex);
  }
  return rows;
}

std::vector<bool> motions_free(const Checker& checker, const Table& from_table, const Table& to_table) {
  const std::vector<State> from = to_states(from_table, checker), to = to_states(to_table, checker);
  if (from.size() != to.size()) throw std::invalid_argument("each move needs a start and an end");
  std::vector<bool> free(from.size());
  for (std::size_t i = 0; i < free.size(); ++i) free[i] = checker.motion_free(from[i], to[i]);
  return free;
}

}  // namespace

void bind_collision(nb::module_& m) {
  const auto unlocked = nb::call_guard<nb::gil_scoped_release>();
  nb::enum_<Simd>(m, "Simd").value("portable", Simd::kPortable).value("avx2", Simd::kAvx2);
  m.def("best_simd", &best_simd);
  m.def("triangle_boxes", &triangle_boxes);
  m.def("cover_box", &cover_box);
  m.def("cover_cylinder", &cover_cylinder);
  m.def("cover_mesh", [](const Table& corners) { return cover_mesh(to_rows<3>(corners)); }, unlocked);

  nb::enum_<Convex::Kind>(m, "Primitive").value("box", Convex::Kind::kBox).value("cylinder", Convex::Kind::kCylinder);
  nb::class_<Solid>(m, "Solid")
      .def("__init__", [](Solid* solid, const Table& corners) { new (solid) Solid(to_rows<3>(corners)); })
      .def("__init__", [](Solid* solid, Convex::Kind kind, const Point& half, double rounding) {
        new (solid) Solid(Convex{kind, vector_of(half), rounding});
      });
  nb::enum_<Form>(m, "Form").value("triangle", Form::kTriangle);
  nb::class_<Robot>(m, "Robot").def("__init__", &make_robot);
  nb::class_<Scene>(m, "Scene")
      .def("__init__",
           [](Scene* scene, const Table& spheres, const Table& capsules, const Table& boxes) {
             new (scene) Scene(to_rows<4>(spheres), to_rows<7>(capsules), to_rows<10>(boxes));
           })
      .def("add_spheres",
           [](Scene& scene, const Table& spheres) {
             for (const auto& row : to_rows<4>(spheres)) scene.add_sphere(row);
           })
      .def("set_form", &Scene::set_form)
      .def("allow", &Scene::allow);
  nb::class_<Contact>(m, "Contact")
      .def_ro("link", &Contact::link)
      .def_ro("other_link", &Contact::other_link)
      .def_ro("obstacle", &Contact::obstacle);
  // The address lets the benchmarks hand this very kernel to other planners.
  nb::class_<Validator>(m, "Validator").def_prop_ro("address", [](const Validator& v) {
    return reinterpret_cast<std::uintptr_t>(&v);
  });
  nb::class_<Checker, Validator>(m, "Checker")
      .def(nb::init<std::shared_ptr<Robot>, std::shared_ptr<Scene>, double, Simd>())
      .def("with_self_margin", &Checker::with_self_margin)
      .def(
          "states_free", [](const Checker& c, const Table& states) { return c.states_free(to_states(states, c)); },
          unlocked)
      .def(
          "path_free", [](const Checker& c, const Table& path) { return c.path_free(to_states(path, c)); }, unlocked)
      .def("motions_free", &motions_free, unlocked)
      .def("contact", [](const Checker& c, const Table& state) { return c.contact(to_state(state, c)); });
}

}  // namespace orchard::bindings
