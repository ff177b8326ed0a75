export * from './browser';
export * from './docker';
export * from './hub';
export * from './nginx';
export * from './process';
export * from './reports';
