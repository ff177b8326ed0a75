export * from './browser';
export * from './hub';
export * from './nginx';
export * from './process';
export * from './reports';
