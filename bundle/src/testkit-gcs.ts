export * from '@headrace/testkit/gcs';
