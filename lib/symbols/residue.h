// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// What a blind canceller has left of a radar in one symbol: Gaussian impulses, and tones that are
/// gated by the pulse. The subtracted pulse gives a prior for their powers, and sparse Bayesian
/// learning refines them on the symbol.
///
/// Powers are in units of the link's on a carrier. Carriers are the unitary transform of samples.
class Residue {
public:
    /// `pulses` were subtracted from the samples. `excess` is what the canceller would have
    /// blanked. Both are zero for a pulse that it did not see.
    Residue(const ComplexArray& pulses, const ComplexArray& excess);

    /// Takes the carriers less the link's mean, and the link's variance on each.
    void estimate(const ComplexArray& left, const RealArray& link_var, float noise_var);

    /// Each carrier's extrinsic estimate, from the other carriers. Its variance includes the noise.
    const ComplexArray& mean() const { return d_mean; }
    const RealArray& variance() const { return d_variance; }

private:
    /// Each component's correlation with the whitened samples, and the variance of that.
    struct Matches {
        Eigen::ArrayXcd values;
        Eigen::ArrayXd variance;
    };

    /// Powers with a known profile, whose common scale is learnt.
    struct Profile {
        Eigen::ArrayXd shape;
        double usual;
        double scale;
    };

    /// The powers of the impulses, or of the tones.
    struct Family {
        Eigen::ArrayXd outliers; ///< each learnt on its own
        std::vector<Profile> profiles;

        Eigen::ArrayXd powers() const;
        void learn(const Matches& matches);
    };

    Eigen::MatrixXcd covariance(const RealArray& link_var, float noise_var) const;
    static Matches match_tones(const Eigen::ArrayXd& gate, const Eigen::MatrixXcd& precision,
                               const Eigen::ArrayXcd& whitened);

    Eigen::ArrayXd d_gate;
    Family d_impulses;
    Family d_tones; // at half the carriers' spacing, so that they need not repeat with the symbol
    ComplexArray d_mean;
    RealArray d_variance;
};

} // namespace gr::coexist
