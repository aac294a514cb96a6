// The former name of Shape.
#pragma once

#include "shape.h"

namespace ellipsoids {
using Spheroid = Shape;
}
