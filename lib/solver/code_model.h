// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <vector>

namespace gr::coexist {

struct Echo {
    double delay; ///< samples
    Complex gain;
};

/// A short code convolved with a few echoes. No echoes means no radar.
struct CodeModel {
    Eigen::VectorXcf code;
    std::vector<Echo> echoes;

    /// Complex degrees of freedom. Code and gains share one scale.
    double freedom() const { return echoes.empty() ? 0 : code.size() + 1.5 * echoes.size() - 1; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(code, echoes);
    }
};

} // namespace gr::coexist
