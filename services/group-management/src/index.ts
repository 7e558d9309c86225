export { GroupManagementModule } from './group-management.module.js';
