DROP TABLE catalog_revision, model_versions, providers;
DROP TYPE capability;
