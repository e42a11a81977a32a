#include "kernels/link/reports/report_table.h"

#include "kernels/require.h"

namespace thpofdma::kernels
{
namespace
{

// A report may overtake the news that its frame was sent.
constexpr std::int32_t max_lead = 4;

// For each user, so that a slow planner builds no backlog.
constexpr std::size_t max_news = 4;

// Frame numbers wrap.
std::int32_t frames_from(std::uint32_t earlier, std::uint32_t later)
{
    return static_cast<std::int32_t>(later - earlier);
}

} // namespace

report_table::report_table(const frame_format& format, std::size_t max_age)
    : d_format(format),
      d_max_age(static_cast<std::int32_t>(require_range("max_report_age", max_age, 1, 1000000))),
      d_users(format.n_users)
{
}

report_table::verdict report_table::submit(const std::uint8_t* data, std::size_t size)
{
    report incoming;
    if (!parse_report(data, size, d_format, incoming)) {
        return verdict::malformed;
    }
    if (!is_fresh(incoming.frame)) {
        return verdict::late;
    }
    auto& [last, news, interval] = d_users[incoming.user];
    if (last && frames_from(*last, incoming.frame) <= 0) {
        return *last == incoming.frame ? verdict::repeated : verdict::late;
    }
    interval = last ? incoming.frame - *last : 1;
    last = incoming.frame;
    d_last_user = incoming.user;
    news.push_back(std::move(incoming));
    if (news.size() > max_news) {
        news.pop_front();
    }
    return verdict::accepted;
}

std::vector<std::size_t> report_table::advance(std::uint32_t frame)
{
    d_frame = frame;
    std::vector<std::size_t> expired;
    for (std::size_t user = 0; user < d_users.size(); ++user) {
        if (const auto last = d_users[user].frame; last && !is_fresh(*last)) {
            d_users[user] = {};
            expired.push_back(user);
        }
    }
    return expired;
}

bool report_table::has_news() const
{
    return std::any_of(d_users.begin(), d_users.end(),
                       [](const entry& user) { return !user.news.empty(); });
}

bool report_table::is_complete() const
{
    std::int32_t least_age = INT32_MAX;
    for (const entry& user : d_users) {
        if (user.frame) {
            least_age = std::min(least_age, frames_from(*user.frame, d_frame));
        }
    }
    const std::uint32_t newest = d_frame - static_cast<std::uint32_t>(least_age);
    const auto lacks_news = [](const entry& user) { return user.frame && user.news.empty(); };
    const auto owes = [newest](const entry& user) {
        return user.frame && *user.frame + user.interval == newest;
    };
    return std::none_of(d_users.begin(), d_users.end(), lacks_news) ||
           std::none_of(d_users.begin(), d_users.end(), owes);
}

std::vector<int> report_table::present() const
{
    std::vector<int> users;
    for (std::size_t user = 0; user < d_users.size(); ++user) {
        if (d_users[user].frame) {
            users.push_back(static_cast<int>(user));
        }
    }
    return users;
}

std::vector<report> report_table::take()
{
    std::vector<report> taken;
    for (entry& user : d_users) {
        std::move(user.news.begin(), user.news.end(), std::back_inserter(taken));
        user.news.clear();
    }
    return taken;
}

bool report_table::is_fresh(std::uint32_t frame) const
{
    const std::int32_t age = frames_from(frame, d_frame);
    return -max_lead <= age && age <= d_max_age;
}

} // namespace thpofdma::kernels
