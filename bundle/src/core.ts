export * from '@headrace/core';
