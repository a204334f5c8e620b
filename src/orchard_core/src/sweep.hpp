// Bounds on how a point of the arm moves, during a straight move in joint space that takes unit time.
#pragma once

namespace orchard {

// Adds one joint to the bounds, from the tip towards the root. `rate` is the joint's speed, and `lever` the most that
// the point moves for each unit of the joint's motion.
//
// Seen from below a joint that turns at w, a point at r from its axis, which moves at v and accelerates at a above the
// joint, moves at no more than v + w*r, and accelerates at no more than a + 2*w*v + w^2*r.
template <class Real>
void add_joint_motion(Real& speed, Real& acceleration, Real rate, Real lever, bool prismatic) {
  const Real own_speed = rate * lever;
  // Coriolis and centripetal terms; a sliding joint adds neither.
  if (!prismatic) acceleration += rate * (2 * speed + own_speed);
  speed += own_speed;
}

}  // namespace orchard
