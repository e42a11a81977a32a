#pragma once

namespace thpofdma::kernels
{

/// The straight line, angle = phase + slope bin, with the least weighted squares.
///
/// A carrier offset turns all FFT bins alike, and a delay turns each in proportion to its number.
class phase_line
{
public:
    struct line {
        double phase = 0, slope = 0;
    };

    /// `pull` is the weight times the angle. For a small angle of z, that is Im z at weight |z|.
    void add(double bin, double weight, double pull)
    {
        d_weight += weight;
        d_bin += weight * bin;
        d_bin_squared += weight * bin * bin;
        d_pull += pull;
        d_pull_by_bin += pull * bin;
    }

    /// It is level if one bin has all the weight, and 0 if none has any.
    line fit() const
    {
        if (!(d_weight > 0)) {
            return {};
        }
        const double centre = d_bin / d_weight;
        const double spread = d_bin_squared - centre * d_bin;
        const double slope =
            spread > 1e-3 * d_weight ? (d_pull_by_bin - centre * d_pull) / spread : 0;
        return {d_pull / d_weight - slope * centre, slope};
    }

private:
    double d_weight = 0, d_bin = 0, d_bin_squared = 0, d_pull = 0, d_pull_by_bin = 0;
};

} // namespace thpofdma::kernels
