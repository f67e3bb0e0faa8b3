DROP TABLE admin_actions, refusal_counts;
