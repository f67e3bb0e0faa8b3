DROP FUNCTION rank_changed_rollups CASCADE;
DROP FUNCTION ranking_move, usage_tail_sums;
DROP INDEX usage_rollups_by_day;
DROP VIEW ranking_periods_to_move, summed_tail;
DROP TABLE usage_rankings, ranking_periods;
