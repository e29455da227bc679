// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::coexist {

/// An object whose whole state can be moved to another, in this process or in one of the same
/// build.
class Saved {
public:
    virtual ~Saved() = default;

    virtual std::string save() = 0;
    /// Goes on exactly as the saved object would. This one must have been made with the same
    /// arguments. Throws `std::invalid_argument` for the bytes of another build, and is then unfit
    /// for use.
    virtual void load(const std::string& bytes) = 0;
};

} // namespace gr::coexist
