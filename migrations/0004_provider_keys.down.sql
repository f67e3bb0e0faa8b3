DROP TABLE system_key_tests, user_provider_configs, secret_check;
DROP TYPE key_test_status;
