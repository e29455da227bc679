// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

#include <memory>
#include <vector>

namespace gr::coexist {

/// Takes a DC offset and steady tones out of a stream, with no delay. Until it finds one, it
/// changes nothing. Its output does not depend on how the stream is cut.
class SpurRemover {
public:
    /// `unused` says for each carrier, in FFT order, whether the link leaves it empty. Only those
    /// are cleared, since a pilot is a steady tone too.
    static std::unique_ptr<SpurRemover> make(const std::vector<bool>& unused);
    virtual ~SpurRemover() = default;

    /// Returns, for each newly detected tone, the last output sample that still contains it.
    virtual std::vector<Index> process(const Complex* samples, Complex* out, Index n) = 0;
};

} // namespace gr::coexist
